package localpg

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/ambit/ambit/internal/platform/db"
)

// BinVariable names a folder with postgres and initdb, to use in place of any other.
const BinVariable = "AMBIT_POSTGRES_BIN"

var installFolders = []string{
	"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/usr/libexec/postgresql*", "/usr/local/pgsql/bin",
	"/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin",
}

var versionOutput = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// locate finds the programs of the given major version or, for 0, of the newest one there is.
func locate(ctx context.Context, major int, log *slog.Logger) (string, error) {
	wanted := fmt.Sprintf("PostgreSQL %d or later", db.OldestMajor)
	if major != 0 {
		wanted = fmt.Sprintf("PostgreSQL %d, which wrote this data folder", major)
	}
	if chosen := os.Getenv(BinVariable); chosen != "" {
		if dir := newest(ctx, []string{chosen}, major); dir != "" {
			return filepath.Abs(dir)
		}
		return "", fmt.Errorf("%s does not hold %s", BinVariable, wanted)
	}
	if dir := newest(ctx, installed(), major); dir != "" {
		return dir, nil
	}
	advice := fmt.Sprintf("install it, set %s to its bin folder, or pass --database-url", BinVariable)
	dir, err := FetchMajor(ctx, cmp.Or(major, newestPackaged), log)
	if err != nil {
		return "", fmt.Errorf("cannot find %s: %s (fetching it failed: %w)", wanted, advice, err)
	}
	return dir, nil
}

func installed() []string {
	var dirs []string
	if onPath, err := exec.LookPath("postgres"); err == nil {
		if resolved, err := filepath.EvalSymlinks(onPath); err == nil {
			dirs = append(dirs, filepath.Dir(resolved))
		}
	}
	for _, pattern := range installFolders {
		matches, _ := filepath.Glob(pattern) // fails only on a malformed pattern
		dirs = append(dirs, matches...)
	}
	return dirs
}

func newest(ctx context.Context, dirs []string, major int) string {
	best, bestMajor := "", db.OldestMajor-1
	for _, dir := range dirs {
		if found := majorIn(ctx, dir); found > bestMajor && (major == 0 || found == major) {
			best, bestMajor = dir, found
		}
	}
	return best
}

func majorIn(ctx context.Context, dir string) int {
	output, err := exec.CommandContext(ctx, filepath.Join(dir, "postgres"), "--version").Output()
	match := versionOutput.FindSubmatch(output)
	if err != nil || match == nil || !exists(filepath.Join(dir, "initdb")) {
		return 0
	}
	major, _ := strconv.Atoi(string(match[1])) // the pattern matched digits
	return major
}
