package integration

import (
	"net/url"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/server"
)

var encryptID = account.EncryptID{Secret: "a shared secret of at least 32 bytes", Issuer: "https://id.example", Audience: "ambit"}

func (w *world) encryptIDNode() *person {
	return w.anonymous().on(w.addNodeWith(func(config *server.Config) { config.EncryptID = encryptID }))
}

func (p *person) signedBy(method jwt.SigningMethod, key any, claims obj) *person {
	usual := obj{"iss": encryptID.Issuer, "aud": encryptID.Audience, "sub": "subject", "username": "ann", "exp": p.w.now().Add(time.Hour).Unix()}
	token, err := jwt.NewWithClaims(method, jwt.MapClaims(with(usual, claims))).SignedString(key)
	require.NoError(p.w.t, err)
	return &person{w: p.w, node: p.node, token: token}
}

func (p *person) holding(did string, level int, claims ...obj) *person {
	return p.signedBy(jwt.SigningMethodHS256, []byte(encryptID.Secret), with(obj{"did": did, "eid": obj{"authLevel": level}}, claims...))
}

func TestAnEncryptIDTokenNamesItsAccountAndSetsItsLevel(t *testing.T) {
	w := newWorld(t)
	node, namesake := w.encryptIDNode(), w.user("ann")
	basic, standard, elevated := node.holding("did:key:z1", 1), node.holding("did:key:z1", 2), node.holding("did:key:z1", 3)
	me := func() reply { return basic.get("/api/auth/me") }
	require.Equal(t, []int{200, 200, 200}, race(me, me, me))
	require.Equal(t, 3, w.count(`SELECT count(*) FROM users`))
	require.Equal(t, []any{"did:key:z1", "ann-2"}, []any{me().at("did"), me().at("username")})
	require.NotEqual(t, namesake.id, me().id())
	require.Equal(t, "subject", node.holding("", 1).get("/api/auth/me").is(200).at("did"))

	for _, low := range []*person{basic, node.holding("did:key:z1", 0), node.holding("did:key:z1", -5)} {
		low.post("/api/notes", obj{"title": "note"}).refused(403, "elevation_required")
	}
	notebook := notebookPath(standard.notebook("book"))
	standard.delete(notebook).refused(403, "elevation_required")
	standard.post("/api/auth/elevate", obj{"password": goodPassword}).refused(403, "elevation_required")
	elevated.delete(notebook).is(204)
	basic.socket().say(obj{"type": "auth", "token": node.holding("did:key:other", 1).token}).await("error")

	for name, refused := range map[string]*person{
		"issuer": node.holding("x", 3, obj{"iss": "other"}), "audience": node.holding("x", 3, obj{"aud": "other"}),
		"expired": node.holding("x", 3, obj{"exp": 1}), "endless": node.holding("x", 3, obj{"exp": nil}), "nobody": node.holding("", 3, obj{"sub": ""}),
		"NUL": node.holding("a\x00", 3), "not set up": elevated.on(w.url), "secret": node.signedBy(jwt.SigningMethodHS256, []byte("guess"), nil),
		"HS512": node.signedBy(jwt.SigningMethodHS512, []byte(encryptID.Secret), nil), "none": node.signedBy(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
	} {
		require.Equal(t, 401, refused.get("/api/auth/me").status, name)
	}
	w.admin.put("/api/users/"+me().id(), obj{"isActive": false}).is(200)
	me().is(401)
}

func TestTheAccessReviewShowsRolesThatWait(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	workspace := ann.workspace("Team")
	collaborators := notebookPath(ann.notebook("Book", inWorkspace(workspace))) + "/collaborators"
	ann.post(collaborators, obj{"did": "did:key:z1", "role": "EDITOR", "expiresAt": w.now().Add(time.Minute)}).is(201)
	ann.post(notebookPath(ann.notebook("Elsewhere"))+"/collaborators", obj{"did": "did:key:z2", "role": "VIEWER"}).is(201)

	path := workspacePath(workspace) + "/access-review"
	review := ann.get(path).is(200)
	require.Len(t, review.objects("guests"), 1)
	require.Subset(t, review.objects("guests")[0], obj{"granteeType": "did", "granteeId": "did:key:z1", "permission": "EDITOR", "title": "Book"})
	require.Equal(t, review.objects("guests"), review.objects("expiringGrants"))
	w.advance(2 * time.Minute)
	require.Empty(t, ann.get(path).is(200).objects("guests"))
}

func TestNotebookRolesWaitForADIDsFirstUse(t *testing.T) {
	w := newWorld(t)
	node, owner, former := w.encryptIDNode(), w.user("owner"), w.user("former")
	const did = "did:web:example.com%3A8443/a"
	offer := func(giver *person, title string, fields ...obj) (collaborators string) {
		collaborators = notebookPath(owner.notebook(title)) + "/collaborators"
		if giver != owner {
			owner.post(collaborators, obj{"userId": giver.id, "role": "OWNER"}).is(201)
		}
		giver.post(collaborators, with(obj{"did": did, "role": "VIEWER"}, fields...)).is(201)
		return collaborators
	}
	kept, member := offer(owner, "kept"), "/"+url.PathEscape(did)
	require.Equal(t, "did", owner.put(kept+member, obj{"role": "editor"}).is(200).at("type"))
	require.ElementsMatch(t, []string{owner.id, did}, owner.ids(kept+"?limit=1"))
	owner.delete(offer(owner, "withdrawn") + member).is(204)
	offer(owner, "expired", obj{"expiresAt": w.now().Add(time.Minute)})
	owner.delete(offer(former, "from a former owner") + "/" + former.id).is(204)
	former.post(kept, obj{"did": did, "role": "OWNER"}).is(404)
	owner.post(kept, obj{"did": did, "userId": former.id, "role": "OWNER"}).blames(422, "did")
	owner.delete(kept+"/"+owner.id).refused(409, "last_admin")
	w.advance(2 * time.Minute)

	newcomer := node.holding(did, 2)
	notebooks := newcomer.list("/api/notebooks")
	require.Equal(t, []string{"kept"}, pluck(notebooks, "title"))
	newcomer.note("mine", inNotebook(notebooks[0]["id"].(string)))
	require.Equal(t, []string{"kept"}, pluck(newcomer.list("/api/notifications"), "title"))
	require.Equal(t, []string{"user", "user"}, pluck(owner.list(kept), "type"))
	require.Equal(t, "ann", owner.post(kept, obj{"did": did, "role": "VIEWER"}).is(201).at("username"))
	require.Zero(t, w.count(`SELECT count(*) FROM waiting_roles`))
}
