package server

import (
	"fmt"
	"net/http"
	"runtime"
	"runtime/pprof"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
)

// serveProfile answers `go tool pprof`. Importing net/http/pprof would also put
// the profiles, unguarded, on the default mux of every program that embeds the server.
func serveProfile(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("profile")
	switch profile := pprof.Lookup(name); {
	case name == "":
		fmt.Fprintln(w, "profile?seconds=30")
		for _, profile := range pprof.Profiles() {
			fmt.Fprintln(w, profile.Name())
		}
	case name == "profile":
		serveCPUProfile(w, r)
	case profile == nil:
		http.NotFound(w, r)
	default:
		if r.FormValue("gc") != "" {
			runtime.GC()
		}
		debug, _ := strconv.Atoi(r.FormValue("debug"))
		_ = profile.WriteTo(w, debug) // Only the client's leaving fails it.
	}
}

func serveCPUProfile(w http.ResponseWriter, r *http.Request) {
	duration, err := time.ParseDuration(r.FormValue("seconds") + "s")
	if err != nil {
		duration = 30 * time.Second
	}
	if err := pprof.StartCPUProfile(w); err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	defer pprof.StopCPUProfile()
	_ = wait.Sleep(r.Context(), duration)
}
