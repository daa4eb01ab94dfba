package schema

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/authzed/spicedb/pkg/development"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "copy ambit.zed into the validation files")

// The playground cannot follow a reference to another file, so each validation file ends with a copy of the schema.
const copyHeading = "# A copy of ambit.zed. Refresh it with: make schema\nschema: |-\n"

func TestValidationFiles(t *testing.T) {
	files, err := filepath.Glob("validation/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	indented := regexp.MustCompile(`(?m)^(.)`).ReplaceAllString(Text, "  $1")

	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			stored, err := os.ReadFile(file)
			require.NoError(t, err)
			cases, _, _ := strings.Cut(string(stored), copyHeading)
			current := cases + copyHeading + indented
			if *update {
				require.NoError(t, os.WriteFile(file, []byte(current), 0o644))
			} else {
				require.Equal(t, current, string(stored), "run make schema")
			}

			world, inputErrors, err := development.NewDevContextForYAML(t.Context(), []byte(current))
			require.NoError(t, err)
			require.Nil(t, inputErrors)
			defer world.DevContext.Dispose()
			require.NotEmpty(t, world.Assertions.AssertTrue)
			require.NotEmpty(t, world.Assertions.AssertFalse)

			failures, err := development.RunAllAssertions(world.DevContext, &world.Assertions)
			require.NoError(t, err)
			for _, failure := range failures {
				t.Errorf("line %d: %s", failure.GetLine(), failure.GetMessage())
			}
		})
	}
}
