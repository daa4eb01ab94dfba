// Package integration tests Ambit from outside, over HTTP, on real PostgreSQL and SpiceDB.
package integration
