// Package features tests each feature from outside, over HTTP.
package features

import (
	"testing"

	"github.com/ambit/ambit/integration/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
