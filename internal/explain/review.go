package explain

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
)

// Review is everybody who can get into a workspace, and how.
type Review struct {
	Visibility      string           `json:"visibility"`
	People          []Member         `json:"people" nullable:"false"`
	Guests          []ReviewedGrant  `json:"guests" nullable:"false" doc:"Grants and notebook roles that let in somebody who is no member"`
	ExpiringGrants  []ReviewedGrant  `json:"expiringGrants" nullable:"false"`
	PublicNotebooks []PublicNotebook `json:"publicNotebooks" nullable:"false"`
	PrivateNotes    []PrivateNote    `json:"privateNotes" nullable:"false"`
}

// Member is someone with a role in the workspace.
type Member struct {
	UserID   string `json:"userId"`
	Username string `json:"username"`
	IsActive bool   `json:"isActive"`
	Role     string `json:"role"`
	Via      []Step `json:"via" nullable:"false"`
}

// ReviewedGrant is a grant on a note, or a role in a notebook.
type ReviewedGrant struct {
	GranteeType access.Kind `json:"granteeType" enum:"user,group,did" doc:"did is a role that waits for its holder's first sign-in"`
	GranteeID   string      `json:"granteeId"`
	GranteeName string      `json:"granteeName"`
	Permission  string      `json:"permission"`
	Resource    access.Ref  `json:"resource"`
	Title       string      `json:"title"`
	ExpiresAt   *time.Time  `json:"expiresAt"`
	GrantedBy   *string     `json:"grantedBy"`
	Outsiders   int         `json:"outsiders" doc:"How many of those whom it names are no members"`
}

// PublicNotebook can be read without signing in.
type PublicNotebook struct {
	ID    string `json:"id"`
	Title string `json:"title"`
}

// PrivateNote is all that a workspace's admins learn of one.
type PrivateNote struct {
	ID        string  `json:"id"`
	AuthorID  *string `json:"authorId"`
	Outsiders int     `json:"outsiders,omitzero" doc:"How many who are no members have a grant on it or beneath it"`
}

// Review is for those who manage the workspace. It shows no grant on what they cannot read.
func (svc *Service) Review(ctx context.Context, actor access.Actor, id string) (Review, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (r Review, _ error) {
		node, err := tree.Open(ctx, s, access.Workspace.Ref(id), access.Manage)
		if err != nil {
			return r, err
		}
		filter, err := s.Readable(ctx)
		if err != nil {
			return r, err
		}
		if r.People, err = members(ctx, s, node); err != nil {
			return r, err
		}
		var memberIDs []string
		for _, m := range r.People {
			memberIDs = append(memberIDs, m.UserID)
		}
		args := filter.Args(pgx.NamedArgs{
			"path": node.Path, "key": node.Key, "now": s.Now, "members": append([]string{}, memberIDs...),
		})
		if r.Guests, r.ExpiringGrants, err = grantsWithin(ctx, s, filter, args); err != nil {
			return r, err
		}
		r.PublicNotebooks, err = db.All(ctx, s, pgx.RowToStructByPos[PublicNotebook],
			`SELECT n.notebook_id, title FROM nodes n JOIN notebooks USING (key) WHERE is_public AND `+tree.Within+
				` AND `+filter.SQL("n")+` ORDER BY key`, db.Replan, args)
		if err != nil {
			return r, err
		}
		r.PrivateNotes, err = db.All(ctx, s, pgx.RowToStructByPos[PrivateNote],
			`
			SELECT substr(n.ref, 6), n.author_id, (
				SELECT count(*) FROM users_within(ARRAY(
					SELECT t.subject FROM nodes heir JOIN tuples t ON t.resource = heir.ref
					WHERE heir.lineage @> ARRAY[n.key] AND heir.trashed_with IS NULL
						AND t.grant_id IS NOT NULL)) user_id
				WHERE user_id <> ALL(@members::text[]))
			FROM nodes n JOIN keepers ON note_key = key WHERE n.trashed_with IS NULL AND `+tree.Within+`
			ORDER BY key`, db.Replan, args)
		if err != nil {
			return r, err
		}
		r.Visibility, err = db.Value[string](ctx, s, `SELECT visibility FROM workspaces WHERE key = $1`, node.Key)
		return r, err
	})
}

// members shows each with the role that gives their highest capability.
func members(ctx context.Context, s *access.Scope, node access.Node) ([]Member, error) {
	marks := []access.Permission{
		access.Read, "delete_own", "edit_own", "create", "contribute", "edit_any", "delete_any",
		access.Manage, "hand_over",
	}
	holders, err := s.Holders(ctx, node.Ref, marks...)
	if err != nil {
		return nil, err
	}
	people, err := db.All(ctx, s, pgx.RowToStructByPos[person],
		`SELECT id, username, username_key, is_active FROM users WHERE id = ANY($1) ORDER BY 3`,
		db.Replan, slices.Collect(maps.Keys(holders[0])))
	if err != nil {
		return nil, err
	}
	traces := make([]*trace, len(people))
	for i, p := range people {
		traces[i] = &trace{userID: p.ID, permission: marks[highest(holders, p.ID)], isAllowed: true}
	}
	told, err := describeRoutes(ctx, s, node, traces...)
	if err != nil {
		return nil, err
	}
	listed := make([]Member, len(people))
	for i, p := range people {
		listed[i] = Member{UserID: p.ID, Username: p.Username, IsActive: p.IsActive, Via: told.steps(traces[i])}
		if via := listed[i].Via; len(via) > 0 {
			listed[i].Role = via[len(via)-1].Relation
		}
	}
	return listed, nil
}

func grantsWithin(
	ctx context.Context, s *access.Scope, filter access.Filter, args pgx.NamedArgs,
) (guests, expiring []ReviewedGrant, err error) {
	grants, err := db.All(ctx, s, pgx.RowToStructByPos[ReviewedGrant], `
		WITH within AS (
			SELECT n.key, t.*, split_part(t.subject, ':', 1) AS kind, substring(t.subject FROM ':([^#]*)') AS id
			FROM nodes n JOIN tuples t ON t.resource = n.ref
			WHERE t.grant_id IS NOT NULL AND n.key <> @key AND `+tree.Within+` AND `+filter.SQL("n")+`),
		counted AS MATERIALIZED (
			SELECT subject, (SELECT count(*) FROM users_within(ARRAY[subject]) user_id
				WHERE user_id <> ALL(@members::text[])) AS outsiders
			FROM (SELECT DISTINCT subject FROM within) subjects)
		SELECT kind, w.id, coalesce(u.username, g.name), replace(relation, 'group_', ''), resource,
			coalesce(c.title, b.title), expires_at, granted_by, outsiders
		FROM within w JOIN counted USING (subject) LEFT JOIN notes c USING (key) LEFT JOIN notebooks b USING (key)
		LEFT JOIN users u ON kind = 'user' AND u.id = w.id LEFT JOIN groups g ON kind = 'group' AND g.id = w.id
		WHERE outsiders > 0 OR expires_at IS NOT NULL ORDER BY 3, key`, db.Replan, args)
	if err != nil {
		return nil, nil, err
	}
	waiting, err := db.All(ctx, s, pgx.RowToStructByPos[ReviewedGrant], `
		SELECT 'did', w.did, w.did, w.role, n.ref, b.title, w.expires_at, w.granted_by, 1
		FROM waiting_roles w JOIN notebooks b ON b.key = w.notebook_key JOIN nodes n USING (key)
		WHERE (w.expires_at IS NULL OR w.expires_at > @now) AND `+tree.Within+` AND `+filter.SQL("n")+`
		ORDER BY 3, key`, db.Replan, args)
	for _, g := range slices.Concat(grants, waiting) {
		g.Permission = cmp.Or(relationNames[g.Permission], g.Permission)
		if g.Resource.Kind() == access.Notebook {
			g.Permission = strings.ToUpper(g.Permission)
		}
		if g.Outsiders > 0 {
			guests = append(guests, g)
		}
		if g.ExpiresAt != nil {
			expiring = append(expiring, g)
		}
	}
	slices.SortStableFunc(expiring, func(a, b ReviewedGrant) int { return a.ExpiresAt.Compare(*b.ExpiresAt) })
	return guests, expiring, err
}
