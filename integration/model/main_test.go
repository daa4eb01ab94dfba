// Package model runs random histories, and holds the server to a second statement of the rules and to the promises.
package model

import (
	"testing"

	"github.com/ambit/ambit/integration/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
