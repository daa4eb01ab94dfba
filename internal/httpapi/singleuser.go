package httpapi

import (
	"net/http"
	"net/netip"
	"net/url"

	"github.com/ambit/ambit/internal/platform/fault"
)

// requireLocalCaller stands in for a sign-in in single-user mode. Any page in the user's browser can send
// requests to loopback, directly or under a name of its own that it points there, and must get nothing.
func requireLocalCaller(request *http.Request) error {
	host := (&url.URL{Host: request.Host}).Hostname()
	if address, err := netip.ParseAddr(host); host != "localhost" && (err != nil || !address.IsLoopback()) {
		return fault.Denied("in single-user mode, Host must be localhost or a loopback address")
	}
	origin := request.Header.Get("Origin")
	site := request.Header.Get("Sec-Fetch-Site")
	if origin != "" && origin != "http://"+request.Host || site == "cross-site" || site == "same-site" {
		return fault.Denied("in single-user mode, Origin must be this server")
	}
	return nil
}
