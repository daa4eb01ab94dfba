version: "2"

run:
  build-tags:
    - slow

linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    errcheck:
      # Deferred clean-ups of what was only read, or is being thrown away.
      exclude-functions:
        - (io.Closer).Close
        - (io/fs.File).Close
        - (io.ReadCloser).Close
        - (net.Listener).Close
        - (*os.File).Close
        - (*os.Root).Close
        - (*database/sql.DB).Close
        - (*github.com/jackc/pgx/v5.Conn).Close
        - (github.com/authzed/spicedb/pkg/datastore.ReadOnlyDatastore).Close
        - (*github.com/authzed/spicedb/pkg/embedded.Permissions).Close
        - os.RemoveAll
  exclusions:
    rules:
      # The harness is the tests' vocabulary: they import it with a dot, and its names say what they do.
      - path: ^integration/
        linters: [revive]
        text: "^(dot-imports|exported):"

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/ambit/ambit

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
