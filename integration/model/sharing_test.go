package model

import (
	"cmp"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func (m *model) keeperLevel(user *Person, note *modelNode) (level, string) {
	if note.allows(user, "share_admin", m.Now()) {
		return admin, "share_admin"
	}
	return write, "share"
}

func (m *model) refusalToKeep(user *Person, note *modelNode) int {
	_, restsOn := m.keeperLevel(user, note)
	return forbiddenUnless(note.rightEnds(user, restsOn, m.Now()).IsZero())
}

func (m *model) keep(user *Person, note *modelNode) {
	level, _ := m.keeperLevel(user, note)
	note.private, note.beforeKeeping, note.keeper = true, note.grantTo(user), &modelGrant{
		grantee: user, level: level, giver: user,
	}
	note.setGrant(user, note.keeper)
	note.keeper.id = oneOf(m, Pluck(slices.DeleteFunc(user.List(note.path()+"/permissions"), func(g Obj) bool {
		return g["granteeId"] != user.ID
	}), "id"))
}

func (m *model) togglePrivate(user *Person) {
	m.togglePrivacyOf(user, m.someNode("note", user, "share"))
}

func (m *model) togglePrivacyOf(user *Person, note *modelNode) {
	refusal := cmp.Or(note.refusal(user, "share", m.Now()), m.refusalThroughout(user, note))
	if !note.private {
		if m.change(user, note, Obj{"isPrivate": true}, cmp.Or(refusal, m.refusalToKeep(user, note))) {
			m.keep(user, note)
		}
		return
	}
	if !m.change(user, note, Obj{"isPrivate": false},
		cmp.Or(refusal, forbiddenUnless(!m.wouldShare(user, note, note.parent, false)))) {
		return
	}
	if earlier := note.beforeKeeping; slices.Contains(note.grants, note.keeper) {
		if earlier != nil && !earlier.isLive(m.Now()) {
			earlier = nil
		}
		note.setGrant(note.keeper.grantee, earlier)
	}
	note.private = false
	note.keeper = nil
	note.beforeKeeping = nil
}

func (m *model) share(user *Person) {
	note := m.someNode("note", user, "share")
	m.give(note, m.someGrant(user, note))
}

func (m *model) give(note *modelNode, grant *modelGrant) {
	user, now := grant.giver, m.Now()
	existing := note.grantTo(grant.grantee)
	other, isUser := grant.grantee.(*Person)
	needed := "share"
	if grant.level == admin || isUser && note.allows(other, "share_admin", now) ||
		existing != nil && (existing.giver != user || existing.level == admin) {
		needed = "share_admin"
	}
	answer := user.Offer(note.id, wireParty(grant.grantee), levelNames["note"][grant.level], grant.term())
	if !m.expect(answer, cmp.Or(note.refusal(user, needed, now),
		forbiddenUnless(other != user && (existing == nil || existing != note.keeper))), 201) {
		return
	}
	grant.id = answer.ID()
	grant.ends = sooner(grant.ends, note.rightEnds(user, needed, now))
	switch {
	case m.isOfOtherRules:
	case grant.ends.IsZero():
		require.Nil(m.T, answer.At("expiresAt"))
	default:
		require.Equal(m.T, grant.ends.Format(time.RFC3339), answer.At("expiresAt"))
	}
	note.setGrant(grant.grantee, grant)
}

func (m *model) revoke(user *Person) {
	if note := m.someNode("note", user, oneOf(m, []string{"share", "read", "restore"})); len(note.grants) > 0 {
		m.take(user, note, oneOf(m, note.grants))
	}
}

func (m *model) take(user *Person, note *modelNode, grant *modelGrant) {
	now, path := m.Now(), note.path()+"/permissions/"+grant.id
	guards := !note.isGone() && note.lineage()[0].private && grant.grantee != user && note.allows(user, "restore", now)
	if guards && grant == note.keeper && note.beforeKeeping != nil {
		if m.expect(user.Delete(path), 0, 204) {
			note.beforeKeeping = nil
		}
		return
	}
	refusal := note.refusal(user, "share_admin", now)
	if grant.grantee == user {
		refusal = cmp.Or(note.refusal(user, "read", now), forbiddenUnless(!note.limits(user, now)))
	} else if grant.giver == user && grant.level != admin {
		refusal = note.refusal(user, "share", now)
	}
	if guards && grant.giver == user {
		refusal = 0
	}
	if m.expect(user.Delete(path), cmp.Or(refusal, forbiddenUnless(grant != note.keeper)), 204) {
		note.setGrant(grant.grantee, nil)
	}
}
