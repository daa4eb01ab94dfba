//go:build slow

// Package upgrade tests that what a release stored and answered still holds.
package upgrade

import (
	"testing"

	"github.com/ambit/ambit/integration/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
