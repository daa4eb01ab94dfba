package explain

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

const maxChecks = 1000

// Checks are questions to answer together, as of one moment.
type Checks struct {
	Checks []Question `json:"checks" maxItems:"1000" nullable:"false"`
}

// Verdict answers one.
type Verdict struct {
	Allowed bool `json:"allowed"`
}

// Verdicts are in the order of the questions.
type Verdicts struct {
	Results []Verdict `json:"results" nullable:"false"`
}

// Check is for anyone about themselves. About others it is for those who may share the resource.
// What the actor cannot view is allowed to nobody, like what does not exist.
func (svc *Service) Check(ctx context.Context, actor access.Actor, request Checks) (_ Verdicts, err error) {
	if request.Checks == nil {
		return Verdicts{}, fault.Field("checks", "is required")
	}
	if len(request.Checks) > maxChecks {
		return Verdicts{}, fault.New(fault.TooLarge, "too_large", "checks must be at most %d", maxChecks).At("checks")
	}
	inquiries := make([]access.Inquiry, len(request.Checks))
	for i, question := range request.Checks {
		if inquiries[i], err = question.parse(at("checks", i), actor); err != nil {
			return Verdicts{}, err
		}
	}
	results, err := access.Query(ctx, svc.Access, actor, func(s *access.Scope) ([]Verdict, error) {
		return check(ctx, s, inquiries)
	})
	return Verdicts{results}, err
}

// ownQuestions are the nodes, and the places of their inquiries, for each permission that the actor needs an answer to.
type ownQuestions map[access.Permission]placedNodes

type placedNodes struct {
	nodes  []access.Node
	places []int
}

func (q ownQuestions) add(permission access.Permission, node access.Node, place int) {
	q[permission] = placedNodes{append(q[permission].nodes, node), append(q[permission].places, place)}
}

// answer goes by shape, so that a thousand notes in one place cost one check.
func (q ownQuestions) answer(ctx context.Context, s *access.Scope) (map[int]bool, error) {
	answers := map[int]bool{}
	for permission, asked := range q {
		allowed, err := s.Allowed(ctx, asked.nodes, permission)
		if err != nil {
			return nil, err
		}
		for i, place := range asked.places {
			answers[place] = allowed[i]
		}
	}
	return answers, nil
}

func check(ctx context.Context, s *access.Scope, inquiries []access.Inquiry) ([]Verdict, error) {
	var refs []access.Ref
	for _, in := range inquiries {
		refs = append(refs, in.Resource)
	}
	found, err := tree.Named(ctx, s, refs...)
	if err != nil {
		return nil, err
	}
	nodes := map[access.Ref]access.Node{}
	for _, node := range found {
		nodes[node.Ref] = node
	}
	own := ownQuestions{}
	viewing := ownQuestions{}
	sharing := ownQuestions{}
	for i, in := range inquiries {
		node, exists := nodes[in.Resource]
		switch {
		case !exists || node.IsTrashed && in.Permission != access.Restore:
		case in.Subject == s.Actor.Subject():
			own.add(in.Permission, node, i)
		case !node.IsTrashed:
			viewing.add(access.View, node, i)
			sharing.add(kinds[node.Ref.Kind()].toAskOfOthers, node, i)
		}
	}
	var allowed, views, shares map[int]bool
	for _, step := range []struct {
		questions ownQuestions
		answers   *map[int]bool
	}{{own, &allowed}, {viewing, &views}, {sharing, &shares}} {
		if *step.answers, err = step.questions.answer(ctx, s); err != nil {
			return nil, err
		}
	}
	verdicts := make([]Verdict, len(inquiries))
	var ofOthers []access.NodeInquiry
	var places []int
	for i, in := range inquiries {
		verdicts[i].Allowed = allowed[i]
		if views[i] && !shares[i] {
			return nil, fault.Denied("%suserId: only those who may share a resource ask about others",
				at("checks", i)).At(at("checks", i) + "userId")
		}
		if views[i] {
			ofOthers = append(ofOthers,
				access.NodeInquiry{Subject: in.Subject, Node: nodes[in.Resource], Permission: in.Permission})
			places = append(places, i)
		}
	}
	answers, err := checkOthers(ctx, s, ofOthers)
	for i, isAllowed := range answers {
		verdicts[places[i]].Allowed = isAllowed
	}
	return verdicts, err
}

func checkOthers(ctx context.Context, s *access.Scope, inquiries []access.NodeInquiry) ([]bool, error) {
	if len(inquiries) == 0 {
		return nil, nil
	}
	userIDs := make([]string, len(inquiries))
	for i, in := range inquiries {
		userIDs[i] = string(in.Subject[len(access.User)+1:])
	}
	areActive, err := db.All(ctx, s, pgx.RowTo[bool],
		`SELECT coalesce((SELECT is_active FROM users WHERE id = wanted), false)
		FROM `+db.Each("$1::text[]")+` wanted`, userIDs)
	if err != nil {
		return nil, err
	}
	answers, err := s.Answer(ctx, inquiries...)
	for i := range answers {
		answers[i] = answers[i] && areActive[i]
	}
	return answers, err
}
