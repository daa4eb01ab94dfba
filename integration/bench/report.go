package main

import (
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/ambit/ambit/internal/platform/db"
)

// timings are the durations of the runs of one piece of work.
type timings []time.Duration

func (t *timings) add(work func()) {
	started := time.Now()
	work()
	*t = append(*t, time.Since(started))
}

func (t timings) percentile(p int) time.Duration {
	return slices.Sorted(slices.Values(t))[len(t)*p/100]
}

func (t timings) median() time.Duration { return t.percentile(50) }

func (t timings) String() string {
	return fmt.Sprintf("%s (p99 %s, n=%s)", millis(t.median()), millis(t.percentile(99)), count(len(t)))
}

func millis(d time.Duration) string {
	if d >= 100*time.Millisecond {
		return count(int(d.Milliseconds())) + " ms"
	}
	return fmt.Sprintf("%.1f ms", float64(d.Microseconds())/1000)
}

func count(n int) string { return message.NewPrinter(language.English).Sprint(n) }

// report is two Markdown tables.
type report struct{ targets, shapes []string }

func tableRow(cells ...any) string {
	var row strings.Builder
	for _, cell := range cells {
		fmt.Fprintf(&row, "| %v ", cell)
	}
	log.Println(row.String())
	return row.String() + "|"
}

func (r *report) target(work string, ambit, baseline any, ratio, target string, isMet bool) {
	r.targets = append(r.targets,
		tableRow(work, ambit, baseline, ratio, target, map[bool]string{true: "met", false: "**missed**"}[isMet]))
}

// atMost reports a ratio of medians that has an upper limit.
func (r *report) atMost(work string, ambit timings, baselineName string, baseline timings, limit float64) {
	ratio := float64(ambit.median()) / float64(baseline.median())
	r.target(work, ambit, baselineName+": "+baseline.String(), fmt.Sprintf("%.2f×", ratio), fmt.Sprintf("≤ %g×", limit),
		ratio <= limit)
}

func (r *report) shape(work string, ambit, beside any) {
	r.shapes = append(r.shapes, tableRow(work, ambit, beside))
}

func (r *report) print() {
	fmt.Println("| Work | Ambit | Baseline | Ratio | Target | |\n| --- | --- | --- | --- | --- | --- |")
	fmt.Println(strings.Join(r.targets, "\n"))
	fmt.Println("\n| Shape | Ambit | Beside it |\n| --- | --- | --- |")
	fmt.Println(strings.Join(r.shapes, "\n"))
}

func (b *bench) hardware() string {
	return fmt.Sprintf("%d cores (%s), %s, PostgreSQL %s", runtime.NumCPU(), procField("/proc/cpuinfo", "model name"),
		runtime.Version(),
		must(db.Value[string](ctx, b.rows, `SELECT split_part(current_setting('server_version'), ' ', 1)`)))
}

func procField(path, name string) string {
	text, err := os.ReadFile(path)
	found := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*)$`).FindSubmatch(text)
	if err != nil || found == nil {
		return "unknown"
	}
	return string(found[1])
}
