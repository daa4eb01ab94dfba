package main

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/notes/voice"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/server"
)

type serveCommand struct {
	storeFlags
	Listen              string         `default:"127.0.0.1:3003" placeholder:"ADDR" help:"The address to serve HTTP on (default: ${default})."`
	MetricsListen       string         `placeholder:"ADDR" help:"An address for Prometheus metrics and profiles. It needs no sign-in, so keep it private."`
	SingleUser          bool           `help:"No sign-in: every request is the admin's. Only on a loopback address."`
	TrustedProxies      []netip.Prefix `placeholder:"CIDR" help:"Networks whose X-Forwarded-For is believed, such as 127.0.0.1/32."`
	AllowMissingUploads bool           `help:"Start even if the store of uploads has none of the files that the database names."`
	RspaceURL           string         `placeholder:"URL" help:"An rSpace server to deliver bound notebooks' canvases to."`
	RspaceKey           string         `placeholder:"KEY" help:"Its internal key."`

	PublicURL string `placeholder:"URL" help:"Where browsers reach Ambit. The identity provider sends them back to its /signed-in."`
	OIDC      struct {
		Issuer         string   `placeholder:"URL" help:"An OpenID Connect provider to sign in with."`
		ClientID       string   `placeholder:"ID" help:"Ambit's id there."`
		ClientSecret   string   `placeholder:"KEY" help:"Its secret, if it has one."`
		Name           string   `placeholder:"NAME" help:"What the sign-in button calls the provider."`
		Scopes         []string `default:"profile,email" placeholder:"SCOPE" help:"The scopes to ask for beside openid (default: ${default})."`
		GroupsClaim    string   `placeholder:"CLAIM" help:"The claim whose groups each sign-in joins and leaves."`
		AllowedDomains []string `placeholder:"DOMAIN" help:"Let in only people with a verified address at one of these."`
		AllowedGroups  []string `placeholder:"GROUP" help:"Let in only people whom the groups claim puts in one of these."`
		SignUp         string   `enum:"auto,open,invited" default:"auto" help:"Who gets an account: open for all who are let in, invited, or auto for open unless that means the whole world."`
	} `embed:"" prefix:"oidc-"`
	EncryptID struct {
		Secret   string `placeholder:"KEY" help:"The secret under which EncryptID's tokens are taken."`
		Issuer   string `placeholder:"ISS" help:"Their issuer."`
		Audience string `placeholder:"AUD" help:"Their audience."`
	} `embed:"" prefix:"encryptid-"`
	Voice struct {
		URL          string        `placeholder:"URL" help:"A server with OpenAI's transcription protocol, such as http://localhost:8000/v1 (default: a local pocketsphinx)."`
		Key          string        `placeholder:"KEY" help:"Its API key."`
		Model        string        `default:"whisper-1" placeholder:"NAME" help:"The model that transcribes (default: ${default})."`
		DiarizeModel string        `default:"gpt-4o-transcribe-diarize" placeholder:"NAME" help:"The model that tells speakers apart (default: ${default})."`
		Timeout      time.Duration `default:"10m" placeholder:"TIME" help:"How long one recording may take (default: ${default})."`
	} `embed:"" prefix:"voice-"`
}

func (c serveCommand) config(log *slog.Logger) (server.Config, error) {
	config := server.Config{
		Log:       log,
		RSpaceURL: c.RspaceURL,
		RSpaceKey: c.RspaceKey,
		Trust:     httpapi.Trust{SingleUser: c.SingleUser, Proxies: c.TrustedProxies},
		EncryptID: account.EncryptID(c.EncryptID), Voice: voice.Config(c.Voice),
		OIDC: oidc.Config{
			Issuer: c.OIDC.Issuer, ClientID: c.OIDC.ClientID, ClientSecret: c.OIDC.ClientSecret, PublicURL: c.PublicURL,
			Name: c.OIDC.Name, Scopes: c.OIDC.Scopes, GroupsClaim: c.OIDC.GroupsClaim,
			AllowedDomains: c.OIDC.AllowedDomains, AllowedGroups: c.OIDC.AllowedGroups, SignUp: c.OIDC.SignUp,
		},
	}
	return config, errors.Join(config.OIDC.Validate(), config.EncryptID.Validate(), config.Voice.Validate())
}

func (c serveCommand) Run(ctx context.Context, log *slog.Logger) error {
	config, err := c.config(log)
	if err != nil {
		return err
	}
	// First, so that a port in use is reported before anything is created.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	var private net.Listener
	if c.MetricsListen != "" {
		if private, err = new(net.ListenConfig).Listen(ctx, "tcp", c.MetricsListen); err != nil {
			return err
		}
		defer private.Close()
	}
	go server.PaceCollector(ctx)
	return c.withApp(ctx, config, func(app *server.App) error {
		if err := c.checkUploads(ctx, app, log); err != nil {
			return err
		}
		if private != nil {
			defer app.ServeMetrics(private)()
		}
		return app.Serve(ctx, listener)
	})
}

// checkUploads keeps a node from storing new files apart from the old ones. A store that is down stops nothing.
func (c serveCommand) checkUploads(ctx context.Context, app *server.App, log *slog.Logger) error {
	isWrong, err := app.Uploads.HasWrongStore(ctx)
	if err != nil {
		log.Error("cannot read the store of uploads; check --uploads", "error", err)
	}
	if isWrong && !c.AllowMissingUploads {
		return errors.New("the store of uploads has none of this instance's files: check --uploads and --data, " +
			"or pass --allow-missing-uploads if they are lost")
	}
	return nil
}
