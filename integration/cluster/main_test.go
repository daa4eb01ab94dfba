//go:build slow

// Package cluster tests several nodes in containers, and the program at its limits.
package cluster

import (
	"testing"

	"github.com/ambit/ambit/integration/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
