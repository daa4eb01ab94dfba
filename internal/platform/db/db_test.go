package db

import (
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/stretchr/testify/require"
)

func FuzzInSchema(f *testing.F) {
	f.Add("secret", "/tmp/a folder")
	f.Add("a+b&c=d#e%f@g", "/+")
	f.Fuzz(func(t *testing.T, password, host string) {
		given := url.URL{
			Scheme:   "postgres",
			User:     url.UserPassword("ambit", password),
			Path:     "/notes",
			RawQuery: "host=" + strings.ReplaceAll(url.QueryEscape(host), "+", "%20"),
		}
		before, err := pgconn.ParseConfig(given.String())
		if err != nil {
			return
		}
		after, err := pgconn.ParseConfig(InSchema(given.String(), "other"))
		require.NoError(t, err)
		require.Equal(t, []string{before.Password, before.Host, "other"}, []string{
			after.Password, after.Host, after.RuntimeParams["search_path"],
		})
	})
}
