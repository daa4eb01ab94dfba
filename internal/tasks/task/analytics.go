package task

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// Analytics sums up a set of tasks.
type Analytics struct {
	Total                    int            `json:"total"`
	ByStatus                 map[string]int `json:"byStatus"`
	ByPriority               map[string]int `json:"byPriority"`
	ByAssignee               map[string]int `json:"byAssignee" doc:"By user id"`
	ByTeam                   map[string]int `json:"byTeam" doc:"By group id"`
	Unassigned               int            `json:"unassigned"`
	CompletionRate           *float64       `json:"completionRate" doc:"The share that is done, of those that are not invalid"`
	AverageCompletionSeconds *float64       `json:"averageCompletionSeconds" doc:"From creation to done"`
}

type tally struct {
	Status, Priority, Assignee, Team string
	Count                            int
	CompletionSeconds                float64
}

// Analytics covers the tasks that List would return.
func (svc *Service) Analytics(ctx context.Context, actor access.Actor, criteria Criteria) (Analytics, error) {
	tallies, err := access.Query(ctx, svc.Access, actor, func(s *access.Scope) ([]tally, error) {
		where, args, err := criteria.where(ctx, s)
		if err != nil {
			return nil, err
		}
		return db.All(ctx, s, pgx.RowToStructByPos[tally], `
			SELECT status, priority, coalesce(assigned_to, ''), coalesce(team_id, ''), count(*),
				coalesce(extract(epoch FROM sum(completed_at - created_at)), 0)::float8
			FROM tasks t WHERE `+where+` GROUP BY 1, 2, 3, 4`, db.Replan, args)
	})
	return summed(tallies), err
}

func summed(tallies []tally) Analytics {
	a := Analytics{
		ByStatus:   zeroes(Statuses),
		ByPriority: zeroes(Priorities),
		ByAssignee: map[string]int{},
		ByTeam:     map[string]int{},
	}
	var seconds float64
	for _, t := range tallies {
		a.Total += t.Count
		a.ByStatus[t.Status] += t.Count
		a.ByPriority[t.Priority] += t.Count
		a.ByAssignee[t.Assignee] += t.Count
		a.ByTeam[t.Team] += t.Count
		seconds += t.CompletionSeconds
	}
	a.Unassigned = a.ByAssignee[""]
	delete(a.ByAssignee, "")
	delete(a.ByTeam, "")
	a.CompletionRate = ratio(float64(a.ByStatus[Done]), a.Total-a.ByStatus[Invalid])
	a.AverageCompletionSeconds = ratio(seconds, a.ByStatus[Done])
	return a
}

func zeroes(keys []string) map[string]int {
	counts := map[string]int{}
	for _, key := range keys {
		counts[key] = 0
	}
	return counts
}

func ratio(sum float64, count int) *float64 {
	if count == 0 {
		return nil
	}
	return new(sum / float64(count))
}
