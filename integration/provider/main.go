// Command provider is an identity provider for the browser tests.
// It signs everybody in, and prints the variables that lead Ambit to it.
package main

import (
	"encoding/json"
	"io"
	"log"
	"os"

	"github.com/oauth2-proxy/mockoidc"
)

func main() {
	provider, err := mockoidc.Run()
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(map[string]string{
			"AMBIT_OIDC_ISSUER":        provider.Issuer(),
			"AMBIT_OIDC_CLIENT_ID":     provider.ClientID,
			"AMBIT_OIDC_CLIENT_SECRET": provider.ClientSecret,
		})
	}
	if err == nil {
		// It ends with whoever started it.
		_, err = io.Copy(io.Discard, os.Stdin)
	}
	if err != nil {
		log.Fatal(err)
	}
}
