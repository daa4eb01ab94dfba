package integration

import (
	"cmp"
	"slices"
	"time"

	"github.com/stretchr/testify/require"
)

func (m *model) keeperLevel(user *person, note *modelNode) (level, string) {
	if note.allows(user, "share_admin", m.now()) {
		return admin, "share_admin"
	}
	return write, "share"
}

func (m *model) refusalToKeep(user *person, note *modelNode) int {
	_, restsOn := m.keeperLevel(user, note)
	return forbiddenUnless(note.rightEnds(user, restsOn, m.now()).IsZero())
}

func (m *model) keep(user *person, note *modelNode) {
	level, _ := m.keeperLevel(user, note)
	note.private, note.beforeKeeping, note.keeper = true, note.grantTo(user), &modelGrant{grantee: user, level: level, giver: user}
	note.setGrant(user, note.keeper)
	note.keeper.id = oneOf(m, pluck(slices.DeleteFunc(user.list(note.path()+"/permissions"), func(g obj) bool { return g["granteeId"] != user.id }), "id"))
}

func (m *model) togglePrivate(user *person) {
	m.togglePrivacyOf(user, m.someNode("note", user, "share"))
}

func (m *model) togglePrivacyOf(user *person, note *modelNode) {
	refusal := cmp.Or(note.refusal(user, "share", m.now()), m.refusalThroughout(user, note))
	if !note.private {
		if m.change(user, note, obj{"isPrivate": true}, cmp.Or(refusal, m.refusalToKeep(user, note))) {
			m.keep(user, note)
		}
		return
	}
	if !m.change(user, note, obj{"isPrivate": false}, cmp.Or(refusal, forbiddenUnless(!m.wouldShare(user, note, note.parent, false)))) {
		return
	}
	if earlier := note.beforeKeeping; slices.Contains(note.grants, note.keeper) {
		if earlier != nil && !earlier.isLive(m.now()) {
			earlier = nil
		}
		note.setGrant(note.keeper.grantee, earlier)
	}
	note.private, note.keeper, note.beforeKeeping = false, nil, nil
}

func (m *model) share(user *person) {
	note := m.someNode("note", user, "share")
	m.give(note, m.someGrant(user, note))
}

func (m *model) give(note *modelNode, grant *modelGrant) {
	user, now := grant.giver, m.now()
	existing := note.grantTo(grant.grantee)
	other, isUser := grant.grantee.(*person)
	needed := "share"
	if grant.level == admin || isUser && note.allows(other, "share_admin", now) || existing != nil && (existing.giver != user || existing.level == admin) {
		needed = "share_admin"
	}
	answer := user.offer(note.id, wireParty(grant.grantee), levelNames["note"][grant.level], grant.term())
	if !m.expect(answer, cmp.Or(note.refusal(user, needed, now), forbiddenUnless(other != user && (existing == nil || existing != note.keeper))), 201) {
		return
	}
	grant.id, grant.ends = answer.id(), sooner(grant.ends, note.rightEnds(user, needed, now))
	if grant.ends.IsZero() {
		require.Nil(m.t, answer.at("expiresAt"))
	} else {
		require.Equal(m.t, grant.ends.Format(time.RFC3339), answer.at("expiresAt"))
	}
	note.setGrant(grant.grantee, grant)
}

func (m *model) revoke(user *person) {
	if note := m.someNode("note", user, oneOf(m, []string{"share", "read", "restore"})); len(note.grants) > 0 {
		m.take(user, note, oneOf(m, note.grants))
	}
}

func (m *model) take(user *person, note *modelNode, grant *modelGrant) {
	now, path := m.now(), note.path()+"/permissions/"+grant.id
	guards := !note.isGone() && note.lineage()[0].private && grant.grantee != user && note.allows(user, "restore", now)
	if guards && grant == note.keeper && note.beforeKeeping != nil {
		if m.expect(user.delete(path), 0, 204) {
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
	if m.expect(user.delete(path), cmp.Or(refusal, forbiddenUnless(grant != note.keeper)), 204) {
		note.setGrant(grant.grantee, nil)
	}
}
