// Command bench measures the real server over HTTP in a seeded world, and prints each figure beside its baseline.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"regexp"
	"time"

	"github.com/ambit/ambit/internal/platform/localpg"
)

var (
	program  = flag.String("ambit", "bin/ambit", "the program to measure")
	peers    = flag.String("peers", "bin", "the folder that has openfga and pocketbase")
	scale    = flag.Float64("scale", 1, "the size of the world, where 1 is 100,000 notes")
	only     = flag.String("only", "", "a regular expression for the names of the measurements to run")
	keep     = flag.String("keep", "", "a folder that keeps the seeded worlds for later runs")
	duration = flag.Duration("duration", 2*time.Second, "the length of one round of load")
	asOpen   = flag.String("serve-open", "",
		"serve the open baseline on this database; the benchmark starts that itself")
)

// measurements run in this order, since the later ones add to the world.
var measurements = []struct {
	name string
	run  func(*bench)
}{
	{"ids", (*bench).listIDs}, {"million", (*bench).million}, {"check", (*bench).checks},
	{"first-sync", (*bench).firstSync}, {"pull-size", (*bench).pullSize}, {"first-get", (*bench).firstGet},
	{"growth", (*bench).growth}, {"get", (*bench).getLoad}, {"list", (*bench).listLoad},
	{"search", (*bench).searchLoad}, {"letter", (*bench).letterSearch}, {"put", (*bench).putLoad},
	{"push", (*bench).push}, {"sockets", (*bench).sockets}, {"typing", (*bench).typing},
	{"scattered", (*bench).scattered}, {"deep", (*bench).deep}, {"move", (*bench).move}, {"shares", (*bench).shares},
	{"questions", (*bench).questions}, {"import", (*bench).transfer}, {"memory", (*bench).memory},
}

// bench is one run. A step that fails panics, and the servers are stopped on the way out.
type bench struct {
	*instance
	dir      string
	postgres *localpg.Server
	fga      *openFGA
	pocket   *pocketBase
	report
}

var ctx context.Context

func main() {
	flag.Parse()
	var stop func()
	ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	// A second interrupt ends a run that is waiting for a socket.
	context.AfterFunc(ctx, stop)
	if *asOpen != "" {
		serveOpen(*asOpen)
		return
	}

	dir := *keep
	if dir == "" {
		dir = must(os.MkdirTemp("", "ambit-bench-"))
		defer os.RemoveAll(dir)
	}
	b := &bench{dir: dir, postgres: must(localpg.Start(ctx, dir, slog.Default()))}
	defer func() { check(b.postgres.Close()) }()
	b.instance = startInstance(b.postgres, *scale)
	defer b.close()
	defer b.stopPeers()

	wanted := regexp.MustCompile(*only)
	for _, m := range measurements {
		if wanted.MatchString(m.name) {
			log.Println("measuring", m.name)
			m.run(b)
		}
	}
	fmt.Printf("\n%s notes, %s notebooks, %d workspaces, %s users, %s groups; %s\n\n",
		count(len(b.notes)), count(len(b.notebooks)), len(b.workspaces), count(len(b.members)), count(len(b.groups)),
		b.hardware())
	b.print()
}

func (b *bench) stopPeers() {
	if b.fga != nil {
		b.fga.stop()
	}
	if b.pocket != nil {
		b.pocket.stop()
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func expect(holds bool, format string, args ...any) {
	if !holds {
		panic(fmt.Sprintf(format, args...))
	}
}
