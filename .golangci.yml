version: "2"

run:
  build-tags:
    - slow

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - lll
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    # Imports run one way. Each folder of internal/ may import itself and the folders that it lists.
    # server and demo come last, and may import any.
    depguard:
      rules:
        platform:
          list-mode: lax
          files: ["**/internal/platform/**"]
          deny: &ours
            - pkg: github.com/ambit/ambit/internal
              desc: imports run one way; see docs/architecture.md
          allow:
            - github.com/ambit/ambit/internal/platform
        authz:
          list-mode: lax
          files: ["**/internal/authz/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
        people:
          list-mode: lax
          files: ["**/internal/people/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
        notes:
          list-mode: lax
          files: ["**/internal/notes/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
            - github.com/ambit/ambit/internal/notes
        tasks:
          list-mode: lax
          files: ["**/internal/tasks/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
            - github.com/ambit/ambit/internal/notes
            - github.com/ambit/ambit/internal/tasks
        sync:
          list-mode: lax
          files: ["**/internal/sync/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
            - github.com/ambit/ambit/internal/notes
            - github.com/ambit/ambit/internal/tasks
            - github.com/ambit/ambit/internal/web
            - github.com/ambit/ambit/internal/sync
        explain:
          list-mode: lax
          files: ["**/internal/explain/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
            - github.com/ambit/ambit/internal/notes
            - github.com/ambit/ambit/internal/tasks
            - github.com/ambit/ambit/internal/explain
        transfer:
          list-mode: lax
          files: ["**/internal/transfer/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
            - github.com/ambit/ambit/internal/notes
            - github.com/ambit/ambit/internal/tasks
            - github.com/ambit/ambit/internal/transfer
        httpapi:
          list-mode: lax
          files: ["**/internal/httpapi/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/platform
            - github.com/ambit/ambit/internal/authz
            - github.com/ambit/ambit/internal/people
            - github.com/ambit/ambit/internal/notes
            - github.com/ambit/ambit/internal/tasks
            - github.com/ambit/ambit/internal/sync
            - github.com/ambit/ambit/internal/explain
            - github.com/ambit/ambit/internal/transfer
            - github.com/ambit/ambit/internal/web
            - github.com/ambit/ambit/internal/httpapi
        web:
          list-mode: lax
          files: ["**/internal/web/**"]
          deny: *ours
          allow:
            - github.com/ambit/ambit/internal/web
    lll:
      line-length: 120
      tab-width: 4
    errcheck:
      # Deferred clean-ups of what was only read, or is being thrown away.
      exclude-functions:
        - (io.Closer).Close
        - (io/fs.File).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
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
      # A struct tag cannot be broken.
      - linters: [lll]
        source: '`(arg|cmd|default|enum|header|help|json|path|placeholder|query):"'
      # In these samples of other apps' exports, a line break would be part of the text.
      - linters: [lll]
        path: ^internal/transfer/formats/exports_test\.go$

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
