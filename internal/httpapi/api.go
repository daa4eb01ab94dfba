// Package httpapi is the HTTP edge. Its handlers only translate: the services validate and authorize.
package httpapi

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"path"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/audit"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/explain"
	"github.com/ambit/ambit/internal/notes/attribute"
	"github.com/ambit/ambit/internal/notes/branch"
	"github.com/ambit/ambit/internal/notes/canvas"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/notes/tag"
	"github.com/ambit/ambit/internal/notes/trash"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/notes/voice"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/sync/devicesync"
	"github.com/ambit/ambit/internal/sync/feed"
	"github.com/ambit/ambit/internal/sync/live"
	"github.com/ambit/ambit/internal/tasks/automation"
	"github.com/ambit/ambit/internal/tasks/task"
	"github.com/ambit/ambit/internal/transfer/backup"
	"github.com/ambit/ambit/internal/transfer/importexport"
	"github.com/ambit/ambit/internal/web"
)

// Services is what the routes call.
type Services struct {
	Access   *access.Engine
	Accounts *account.Service
	Groups   *group.Service
	Notes    *note.Service
	Sharing  *sharing.Service
	Sync     *devicesync.Service

	Workspaces *workspace.Service
	Notebooks  *notebook.Service
	Canvases   *canvas.Service
	Trash      *trash.Service
	Tags       *tag.Service
	Uploads    *upload.Service
	Attributes *note.PartService[attribute.Attribute, attribute.Patch]
	Branches   *note.PartService[branch.Branch, branch.Patch]

	Tasks        *task.Service
	Templates    *automation.Templates
	Rules        *automation.Rules
	Settings     *settings.Service
	Storage      quota.Service
	Inbox        *notification.Service
	Feed         *feed.Hub
	Live         *live.Hub
	ImportExport *importexport.Service
	Voice        *voice.Service
	Backups      *backup.Service
	Explain      *explain.Service
	Audit        *audit.Service
}

type api struct {
	Services
	huma         huma.API
	tag          string
	isSingleUser bool
}

// Trust says whom the server believes without a sign-in.
type Trust struct {
	// SingleUser makes every request from this machine the admin's.
	SingleUser bool
	// Proxies may name the client in X-Forwarded-For.
	Proxies []netip.Prefix
}

// New returns the router.
func New(services Services, trust Trust, log *slog.Logger, count RequestCounter) *echo.Echo {
	router := echo.New()
	router.IPExtractor = addressReader(trust.Proxies)
	router.HTTPErrorHandler = writeRouterError
	config := openAPIConfig()
	router.Use(
		observe(log, count, services.Storage.Reserve), recoverPanics, harden, serveApp(web.App()),
		checkURL, respellQuery(config.OpenAPI),
		authenticate(router, services.Accounts, trust.SingleUser), paceBodies(), compress(),
	)

	a := &api{Services: services, huma: humaecho.NewV4(router, config), isSingleUser: trust.SingleUser}
	a.healthRoutes()
	a.authRoutes()
	a.providerRoutes()
	a.totpRoutes()
	a.userRoutes()
	a.groupRoutes()
	a.noteRoutes()
	a.sharingRoutes()
	a.syncRoutes()
	a.workspaceRoutes()
	a.inviteRoutes()
	a.notebookRoutes()
	a.historyRoutes()
	a.tagRoutes()
	a.uploadRoutes(router)
	a.taskRoutes()
	a.automationRoutes()
	a.settingsRoutes()
	a.inboxRoutes()
	a.socketRoute(router)
	a.liveRoute(router)
	a.backupRoute(router)
	a.transferRoutes(router)
	a.voiceRoutes(router)
	a.explainRoutes(router)
	a.roleRoutes()
	partRoutes(a, attribute.EntityName, a.Attributes)
	partRoutes(a, branch.EntityName, a.Branches)
	router.GET("/openapi.json", func(c echo.Context) error { return c.JSON(http.StatusOK, a.huma.OpenAPI()) })
	return router
}

func openAPIConfig() huma.Config {
	schemas := huma.NewMapRegistry("#/components/schemas/", schemaName)
	schemas.RegisterTypeAlias(reflect.TypeFor[field.Clearable](), reflect.TypeFor[*string]())
	schemas.RegisterTypeAlias(reflect.TypeFor[jsontext.Value](), reflect.TypeFor[map[string]any]())
	schemas.RegisterTypeAlias(reflect.TypeFor[devicesync.RawChange](), reflect.TypeFor[devicesync.PushedChange]())
	format := huma.Format{
		// A detail may quote bad input, which must not keep the refusal from being written.
		Marshal:   func(w io.Writer, v any) error { return json.MarshalWrite(w, v, jsontext.AllowInvalidUTF8(true)) },
		Unmarshal: decodeBody,
	}
	return huma.Config{
		OpenAPI: &huma.OpenAPI{
			OpenAPI: "3.1.0",
			Info:    &huma.Info{Title: "Ambit", Version: "1"},
			Components: &huma.Components{
				Schemas:         schemas,
				SecuritySchemes: map[string]*huma.SecurityScheme{"bearer": {Type: "http", Scheme: "bearer"}},
			},
		},
		Formats:       map[string]huma.Format{"application/json": format, "json": format},
		DefaultFormat: "application/json",
	}
}

// schemaName puts the package before a type's name where that alone would be ambiguous, as in group.Patch.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == reflect.TypeFor[explain.Readers]() {
		return "InsightReaderList"
	}
	if item, isList := strings.CutPrefix(t.Name(), "List["); isList && strings.Contains(item, "/") {
		pkg, name, _ := strings.Cut(path.Base(strings.TrimSuffix(item, "]")), ".")
		return qualified(pkg, name) + "List"
	}
	return qualified(path.Base(t.PkgPath()), huma.DefaultSchemaNamer(t, hint))
}

// releasedPrefixes keeps the names of the schemas, and so of generated clients' types,
// where a package has another name.
var releasedPrefixes = map[string]string{
	"explain": "insight", "importexport": "porting", "formats": "collection", "layout": "board",
}

func qualified(pkg, name string) string {
	pkg = cmp.Or(releasedPrefixes[pkg], pkg)
	if pkg == "." || pkg == "httpapi" || pkg == "page" || strings.HasPrefix(strings.ToLower(name), pkg) {
		return name
	}
	return strings.ToUpper(pkg[:1]) + pkg[1:] + name
}

// An option changes how a route is registered.
type option func(*huma.Operation)

func created(op *huma.Operation) { op.DefaultStatus = http.StatusCreated }

// exactQuery is for routes whose answer would mislead if a misspelled parameter were ignored.
func exactQuery(op *huma.Operation) { op.RejectUnknownQueryParameters = true }

// large is for bodies that hold notes: JSON can spell 5 MiB of content in six times as many bytes.
func large(op *huma.Operation) { op.MaxBodyBytes = 32 << 20 }

// answer registers a route that returns JSON. The pattern is "METHOD /path/{param}".
func answer[I, O any](a *api, pattern, summary string, handle handler[I, O], options ...option) {
	register(a, pattern, summary, options,
		func(ctx context.Context, actor access.Actor, input *I) (*withBody[O], error) {
			body, err := handle(ctx, actor, input)
			return &withBody[O]{body}, err
		})
}

// perform registers a route that answers 204.
func perform[I any](a *api, pattern, summary string, handle action[I], options ...option) {
	register(a, pattern, summary, options, func(ctx context.Context, actor access.Actor, input *I) (*struct{}, error) {
		return nil, handle(ctx, actor, input)
	})
}

func register[I, O any](a *api, pattern, summary string, options []option, handle handler[I, *O]) {
	huma.Register(a.huma, a.operation(pattern, summary, options), func(ctx context.Context, input *I) (*O, error) {
		work, cancel := context.WithTimeout(ctx, workTimeout)
		defer cancel()
		output, err := handle(work, requestOf(ctx).actor, input)
		if err != nil {
			return nil, report(ctx, err)
		}
		return output, nil
	})
}

// workTimeout turns a store that has stalled into a 503. It leaves room for a pull's wait.
const workTimeout = 90 * time.Second

func (a *api) operation(pattern, summary string, options []option) huma.Operation {
	method, path, _ := strings.Cut(pattern, " ")
	op := huma.Operation{
		Method: method, Path: path, Summary: summary, Tags: []string{a.tag},
		OperationID: strings.ToLower(
			strings.NewReplacer(" /api/", "-", " /", "-", "/", "-", "{", "by-", "}", "").Replace(pattern)),
		MaxBodyBytes:     smallBody,
		BodyReadTimeout:  -1, // paceBodies sets the deadlines
		SkipValidateBody: true,
	}
	switch route := routerForm.Replace(pattern); {
	case visitorRoutes[route]:
		op.Security = []map[string][]string{{"bearer": {}}, {}}
	case !publicRoutes[route]:
		op.Security = []map[string][]string{{"bearer": {}}}
	}
	for _, apply := range options {
		apply(&op)
	}
	op.Middlewares = append(op.Middlewares, a.refuseLongerThan(op.MaxBodyBytes))
	// huma refuses a body that reaches its limit, and not only one that passes it.
	op.MaxBodyBytes++
	return op
}

var routerForm = strings.NewReplacer("{", ":", "}", "")
