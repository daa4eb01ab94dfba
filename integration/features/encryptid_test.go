package features

import (
	"net/url"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

var encryptID = account.EncryptID{
	Secret: "a shared secret of at least 32 bytes", Issuer: "https://id.example", Audience: "ambit",
}

func encryptIDNode(w *World) *Person {
	return w.Anonymous().On(w.AddNodeWith(func(config *server.Config) { config.EncryptID = encryptID }))
}

func signedBy(p *Person, method jwt.SigningMethod, key any, claims Obj) *Person {
	usual := Obj{
		"iss":      encryptID.Issuer,
		"aud":      encryptID.Audience,
		"sub":      "subject",
		"username": "ann",
		"exp":      p.W.Now().Add(time.Hour).Unix(),
	}
	token, err := jwt.NewWithClaims(method, jwt.MapClaims(With(usual, claims))).SignedString(key)
	require.NoError(p.W.T, err)
	return &Person{W: p.W, Node: p.Node, Token: token}
}

func holding(p *Person, did string, level int, claims ...Obj) *Person {
	return signedBy(p, jwt.SigningMethodHS256, []byte(encryptID.Secret),
		With(Obj{"did": did, "eid": Obj{"authLevel": level}}, claims...))
}

func TestAnEncryptIDTokenNamesItsAccountAndSetsItsLevel(t *testing.T) {
	w := NewWorld(t)
	node, namesake := encryptIDNode(w), w.User("ann")
	basic := holding(node, "did:key:z1", 1)
	standard := holding(node, "did:key:z1", 2)
	elevated := holding(node, "did:key:z1", 3)
	me := func() Reply { return basic.Get("/api/auth/me") }
	require.Equal(t, []int{200, 200, 200}, Race(me, me, me))
	require.Equal(t, 3, w.Count(`SELECT count(*) FROM users`))
	require.Equal(t, []any{"did:key:z1", "ann-2"}, []any{me().At("did"), me().At("username")})
	require.NotEqual(t, namesake.ID, me().ID())
	require.Equal(t, "subject", holding(node, "", 1).Get("/api/auth/me").Is(200).At("did"))

	for _, low := range []*Person{basic, holding(node, "did:key:z1", 0), holding(node, "did:key:z1", -5)} {
		low.Post("/api/notes", Obj{"title": "note"}).Refused(403, "elevation_required")
	}
	notebook := NotebookPath(standard.Notebook("book"))
	standard.Delete(notebook).Refused(403, "elevation_required")
	standard.Post("/api/auth/elevate", Obj{"password": GoodPassword}).Refused(403, "elevation_required")
	elevated.Delete(notebook).Is(204)
	basic.Socket().Say(Obj{"type": "auth", "token": holding(node, "did:key:other", 1).Token}).Await("error")

	for name, refused := range map[string]*Person{
		"issuer": holding(node, "x", 3, Obj{"iss": "other"}), "audience": holding(node, "x", 3, Obj{"aud": "other"}),
		"expired":    holding(node, "x", 3, Obj{"exp": 1}),
		"endless":    holding(node, "x", 3, Obj{"exp": nil}),
		"nobody":     holding(node, "", 3, Obj{"sub": ""}),
		"NUL":        holding(node, "a\x00", 3),
		"not set up": elevated.On(w.URL),
		"secret":     signedBy(node, jwt.SigningMethodHS256, []byte("guess"), nil),
		"HS512":      signedBy(node, jwt.SigningMethodHS512, []byte(encryptID.Secret), nil),
		"none":       signedBy(node, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil),
	} {
		require.Equal(t, 401, refused.Get("/api/auth/me").Status, name)
	}
	w.Admin.Put("/api/users/"+me().ID(), Obj{"isActive": false}).Is(200)
	me().Is(401)
}

func TestTheAccessReviewShowsRolesThatWait(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	workspace := ann.Workspace("Team")
	collaborators := NotebookPath(ann.Notebook("Book", InWorkspace(workspace))) + "/collaborators"
	ann.Post(collaborators, Obj{"did": "did:key:z1", "role": "EDITOR", "expiresAt": w.Now().Add(time.Minute)}).Is(201)
	ann.Post(NotebookPath(ann.Notebook("Elsewhere"))+"/collaborators",
		Obj{"did": "did:key:z2", "role": "VIEWER"}).Is(201)

	path := WorkspacePath(workspace) + "/access-review"
	review := ann.Get(path).Is(200)
	require.Len(t, review.Objects("guests"), 1)
	require.Subset(t, review.Objects("guests")[0], Obj{
		"granteeType": "did", "granteeId": "did:key:z1", "permission": "EDITOR", "title": "Book",
	})
	require.Equal(t, review.Objects("guests"), review.Objects("expiringGrants"))
	w.Advance(2 * time.Minute)
	require.Empty(t, ann.Get(path).Is(200).Objects("guests"))
}

func TestNotebookRolesWaitForADIDsFirstUse(t *testing.T) {
	w := NewWorld(t)
	node := encryptIDNode(w)
	owner := w.User("owner")
	former := w.User("former")
	const did = "did:web:example.com%3A8443/a"
	offer := func(giver *Person, title string, fields ...Obj) (collaborators string) {
		collaborators = NotebookPath(owner.Notebook(title)) + "/collaborators"
		if giver != owner {
			owner.Post(collaborators, Obj{"userId": giver.ID, "role": "OWNER"}).Is(201)
		}
		giver.Post(collaborators, With(Obj{"did": did, "role": "VIEWER"}, fields...)).Is(201)
		return collaborators
	}
	kept, member := offer(owner, "kept"), "/"+url.PathEscape(did)
	require.Equal(t, "did", owner.Put(kept+member, Obj{"role": "editor"}).Is(200).At("type"))
	require.ElementsMatch(t, []string{owner.ID, did}, owner.IDs(kept+"?limit=1"))
	owner.Delete(offer(owner, "withdrawn") + member).Is(204)
	offer(owner, "expired", Obj{"expiresAt": w.Now().Add(time.Minute)})
	owner.Delete(offer(former, "from a former owner") + "/" + former.ID).Is(204)
	former.Post(kept, Obj{"did": did, "role": "OWNER"}).Is(404)
	owner.Post(kept, Obj{"did": did, "userId": former.ID, "role": "OWNER"}).Blames(422, "did")
	owner.Delete(kept+"/"+owner.ID).Refused(409, "last_admin")
	w.Advance(2 * time.Minute)

	newcomer := holding(node, did, 2)
	notebooks := newcomer.List("/api/notebooks")
	require.Equal(t, []string{"kept"}, Pluck(notebooks, "title"))
	newcomer.Note("mine", InNotebook(notebooks[0]["id"].(string)))
	require.Equal(t, []string{"kept"}, Pluck(newcomer.List("/api/notifications"), "title"))
	require.Equal(t, []string{"user", "user"}, Pluck(owner.List(kept), "type"))
	require.Equal(t, "ann", owner.Post(kept, Obj{"did": did, "role": "VIEWER"}).Is(201).At("username"))
	require.Zero(t, w.Count(`SELECT count(*) FROM waiting_roles`))
}
