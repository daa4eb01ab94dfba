// Package schema holds Ambit's access model, in SpiceDB's schema language.
package schema

import _ "embed"

// Text is the model that the server writes to SpiceDB when it starts.
//
//go:embed ambit.zed
var Text string
