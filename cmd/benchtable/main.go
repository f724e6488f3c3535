// Command benchtable measures xvizd beside its baselines, and prints a Markdown
// table. Run it from the root of the repository, on Linux; docs/performance.md
// describes each row.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// rig is what every row works with.
type rig struct {
	xvizd string
	// dir holds the data sets, each made on first use.
	dir  string
	made map[string]bool
	runs int
	soak time.Duration
	// servers holds the processes of the current row.
	servers []*process
}

type row struct {
	name    string
	measure func(*rig, context.Context) error
}

var rows = []row{
	{"first", (*rig).firstView},
	{"stored", (*rig).stored},
	{"convert", (*rig).convert},
	{"mapped", (*rig).mapped},
	{"seek", (*rig).seek},
	{"minmax", (*rig).minmax},
	{"live", (*rig).live},
	{"crowd", (*rig).crowd},
	{"archive", (*rig).archive},
	{"record", (*rig).record},
	{"lines", (*rig).lines},
	{"csv", (*rig).csv},
	{"mdf", (*rig).mdf},
	{"can", (*rig).can},
	{"ros-open", (*rig).rosOpen},
	{"ros-lidar", (*rig).rosLidar},
	{"ros-numbers", (*rig).rosNumbers},
	{"derive", (*rig).derive},
	{"alarms", (*rig).alarms},
	{"deflate", (*rig).deflate},
	{"soak", (*rig).soakLive},
}

func main() {
	var names []string
	for _, row := range rows {
		names = append(names, row.name)
	}
	r := &rig{made: map[string]bool{}}
	chosen := flag.String("rows", strings.Join(names, ","), "the rows to measure")
	limit := flag.String("limit", "", "be the limit server for the log in this folder")
	bare := flag.Bool("bare", false, "with -limit, read each file as it is sent")
	flag.StringVar(&r.xvizd, "xvizd", "bin/xvizd", "the binary to measure")
	flag.IntVar(&r.runs, "runs", 5, "the runs of each side; slow rows take at most 3")
	flag.DurationVar(&r.soak, "soak", 10*time.Minute, "the length of the soak; 0 leaves it out")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if *limit != "" {
		err = serveLimit(ctx, *limit, *bare)
	} else {
		err = r.run(ctx, strings.Split(*chosen, ","), names)
	}
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "benchtable:", err)
		os.Exit(1)
	}
}

// run goes on past a row that fails, and returns the failures at the end.
func (r *rig) run(ctx context.Context, chosen, names []string) (err error) {
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no row %q: choose from %s", name, strings.Join(names, ", "))
		}
	}
	if r.runs < 1 {
		return errors.New("-runs must be positive")
	}
	if r.dir, err = os.MkdirTemp("", "xvizd-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(r.dir)
	fmt.Printf("%s, %d cores, %s/%s, %s\n\n", processorName(), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	fmt.Println(heading)
	for _, row := range rows {
		if !slices.Contains(chosen, row.name) || ctx.Err() != nil {
			continue
		}
		if failure := row.measure(r, ctx); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", row.name, failure))
			fmt.Println(line{work: row.name, ours: "**failed**"})
		}
		r.stopServers()
	}
	return errors.Join(err, ctx.Err())
}

func processorName() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if name := procField(string(info), "model name"); name != "" {
		return name
	}
	return "unknown processor"
}
