package push

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
	"github.com/xvizd/xvizd/server"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is a real server, at an address that outlasts its restarts.
type rig struct {
	t         *testing.T
	data, url string

	mu     sync.Mutex
	server *server.Server
	// mute loses the answers to so many requests, after they are recorded.
	mute int
}

func startRig(t *testing.T) *rig {
	r := &rig{t: t, data: t.TempDir()}
	r.start()
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.mute > 0 {
			r.mute--
			r.server.ServeHTTP(httptest.NewRecorder(), request)
			panic(http.ErrAbortHandler)
		}
		r.server.ServeHTTP(w, request)
	}))
	t.Cleanup(func() {
		listener.Close()
		check(t, r.server.Close())
	})
	r.url = listener.URL + "/ingest/"
	return r
}

func (r *rig) start() {
	s, err := server.New(server.Config{Data: r.data, Tokens: []server.Token{{Secret: "s3cret"}}, Logger: slog.New(slog.DiscardHandler)})
	check(r.t, err)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.server = s
}

func (r *rig) push(ctx context.Context, name string, input io.Reader, options Options) (notes string, err error) {
	var told strings.Builder
	options.URL, options.Token = r.url+name, "s3cret"
	err = Run(ctx, input, &told, options)
	return told.String(), err
}

var presentTime = regexp.MustCompile(`(?m)^\d{10}[.\d]*,`)

// recorded returns a recording as CSV, with | between its rows and "now" for this machine's times.
func (r *rig) recorded(name string) string {
	recordings, err := store.Open(filepath.Join(r.data, "recordings"), store.Options{})
	check(r.t, err)
	defer recordings.Close()
	reader, err := recordings.Open(r.t.Context(), name)
	if err != nil {
		return ""
	}
	var csv strings.Builder
	check(r.t, text.WriteCSV(r.t.Context(), &csv, reader, text.ExportOptions{}))
	_, rows, _ := strings.Cut(presentTime.ReplaceAllString(csv.String(), "now,"), "Time (s),")
	return strings.Join(strings.FieldsFunc(rows, func(c rune) bool { return c == '\r' || c == '\n' }), "|")
}

func (r *rig) await(name, ending string) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !strings.HasSuffix(r.recorded(name), ending); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("%s has %s, and not yet %s", name, r.recorded(name), ending)
		}
	}
}

const testDBC = `BO_ 256 Engine: 4 ECU
 SG_ Speed : 0|16@1+ (0.25,0) [0|16000] "rpm" ECU
 SG_ Gear : 16|1@1+ (1,0) [0|1] "" ECU
VAL_ 256 Gear 0 "N" 1 "D" ;
`

var inputs = []struct {
	input   string
	options Options
	// told is a part of the notes, and then of any error.
	want, told string
}{
	{input: "{\"time\":1,\"a\":1}\r\n\n[{\"timestamp\":2,\"a\":2},{\"a\":3}]\n{}", want: "a|1,1|2,2|now,3", told: "pushed 4 lines\n<nil>"},
	{input: "[\n  {\n    \"a\": {\n      \"b\": 1\n    }\n  },\n  {\"a\":{\"b\":2}}\n]", want: "a.b|now,1|now,2", told: "<nil>"},
	{input: "{\n\"a\": 1,\n{\"a\":2}", want: "a|now,2", told: "line 1 is left out: the object"},
	{input: "5, \"b\": 2}\n{\"a\":1}\n42\n", want: "a|now,1", told: "left out 2 lines"},
	{input: "{\"time\":1,\"a\":1}\n{\"a\":{\"b\":1}\n{\"time\":\"noon\"}\n{\"time\":4,\"a\":4}", want: "a|1,1|4,4", told: `line 3 is left out: time: "noon"`},
	{input: `{"time":1500,"a":"7"}`, options: Options{TimeUnit: "ms"}, want: "a|1.5,'7", told: "warning: quoted numbers"},
	{input: "\xff\xfea\x00\n\x001\x00", want: "a|now,1"},

	{input: "Booting v2\r\nmillis,oil (\xb0C),mode\r\n500,90.5,true\r\nReset\r\nmillis,oil (\xb0C),mode\r\n1500,,\"a, b\"\r\n1600,9\r\n",
		want: `oil (°C),mode,mode|0.5,90.5,1,|1.5,,,"a, b"`, told: "line 7 is left out: it has 2 cells, but there are 3 columns"},
	{input: "Time;p;p;\ns;bar;kPa;\n0,5;1,5;0x10;\n", want: "p (bar),p 2 (kPa)|0.5,1.5,16", told: `timed by "Time"`},
	{input: "T\ttimestamp\r20\t1970-01-01 00:00:02\r", want: "T|2,20"},
	{input: "time,a\n12:30:01,1\n", want: "time,a|now,'12:30:01,1", told: "this machine's clock"},
	{input: "time,a\n5,1\n", options: Options{TimeColumn: "none"}, want: "time,a|now,5,1"},
	{input: "Ready.\n1 2\n3 4\n", want: "Column 1,Column 2|now,1,2|now,3,4", told: "line 1 holds no data: \"Ready.\"\npushed 2 lines\n<nil>"},
	{input: "time,a,mode\n1,\u22122,x;y\n", want: `a,mode|1,-2,"x;y"`},
	{input: "time,a (V),b\ns,-,-\n1,2,3\n", want: "a (V),b|1,2,3"},
	{input: "time,a\n1,2\n2,ovf\n3,ovf\n", want: "a,a|1,2,|2,,ovf|3,,ovf", told: "line 3: \"ovf\" in the column \"a\" is not a plain number, and is kept as text\npushed"},
	{input: "time,a\n1,\"1,200\"\n", want: `a|1,"'1,200"`, told: "is kept as text"},
	{input: "oil temp\n90\n", want: "oil temp|now,90"},
	{input: "7\n250,8\n", options: Options{Columns: []string{"up", "a [V]"}, TimeColumn: "up", TimeUnit: "ms"}, want: "a (V)|0.25,8", told: "line 1 is left out"},
	{input: "oil:90.5,rpm:4200\noil = 91 rpm = 4300\n", want: "oil,rpm|now,90.5,4200|now,91,4300"},
	{input: "a,b\n1,2\n", options: Options{TimeColumn: "c"}, told: `no column is named "c"`},
	{input: "hello\nworld\n", told: "no line held data"},

	{input: "(1.5) can0 100#A00F0100\n(1.6) can0 7FF#00\n(1.7) can0 100#R\n(1.8) can0 100#04000000\n", options: Options{DBC: []string{"test.dbc"}},
		want: "Engine/Speed (rpm),Engine/Gear|1.5,1000,D|1.8,1,N", told: "decoded 2 of 3 frames"},
	{input: "(1.6) can0 7FF#00\n", options: Options{DBC: []string{"test.dbc"}}, told: "no DBC describes any"},
	{input: "(1.6) can0 7FF#00\n", told: "give --dbc"},
}

func inFolderWithDBC(t testing.TB) {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("test.dbc", []byte(testDBC), 0o600))
}

func TestInputs(t *testing.T) {
	inFolderWithDBC(t)
	r := startRig(t)
	for i, c := range inputs {
		notes, err := r.push(t.Context(), fmt.Sprint(i), iotest.OneByteReader(strings.NewReader(c.input)), c.options)
		if got, told := r.recorded(fmt.Sprint(i)), fmt.Sprint(notes, err); got != c.want || !strings.Contains(told, c.told) {
			t.Errorf("%q:\n got %s\nwant %s\nand was told %q, want %q", c.input, got, c.want, told, c.told)
		}
	}
}

func TestNothingIsLostOrRepeatedOverARestart(t *testing.T) {
	r := startRig(t)
	input, device := io.Pipe()
	done := make(chan error)
	go func() {
		_, err := r.push(t.Context(), "rig", input, Options{Wait: time.Hour, End: true})
		done <- err
	}()
	fmt.Fprint(device, "n\n1\n")
	r.await("rig", "now,1")
	r.mu.Lock()
	r.mute = 2
	r.mu.Unlock()
	fmt.Fprint(device, "2\n2\n3\n")
	r.await("rig", "now,3")
	check(t, r.server.Close())
	fmt.Fprint(device, "4\n5\n")
	device.Close()
	r.start()
	check(t, <-done)
	if got := r.recorded("rig"); got != "n|now,1|now,2|now,2|now,3|now,4|now,5" {
		t.Errorf("got %s", got)
	}
	if _, err := r.push(t.Context(), "rig", strings.NewReader("6\n"), Options{}); err == nil || !strings.Contains(err.Error(), "409") {
		t.Errorf("after --end, got %v", err)
	}
}

func TestAnInterruptEndsAnInputThatIsOpen(t *testing.T) {
	r := startRig(t)
	input, device := io.Pipe()
	defer device.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	go func() {
		defer interrupt()
		// Once the blank line is taken, the line before it has been read.
		fmt.Fprint(device, "{\"a\":1}\n")
		fmt.Fprint(device, "\n")
	}()
	if _, err := r.push(ctx, "rig", input, Options{}); err != nil || r.recorded("rig") != "a|now,1" {
		t.Errorf("got %v and %s", err, r.recorded("rig"))
	}
}

func TestFailuresAreNamed(t *testing.T) {
	r := startRig(t)
	want := func(options Options, words string) {
		t.Helper()
		if err := Run(t.Context(), strings.NewReader("1\n"), io.Discard, options); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	want(Options{URL: r.url}, "want a URL")
	want(Options{URL: r.url + "rig", TimeUnit: "d"}, "--time-unit")
	want(Options{URL: r.url + "rig"}, "401: a valid token is needed")
	check(t, r.server.Close())
	want(Options{URL: r.url + "rig"}, "shutting down (pushed 0 lines, and not 1 more)")
}

// FuzzConvert checks that each result is one line, and that those made of rows and frames are JSON.
func FuzzConvert(f *testing.F) {
	dbc := filepath.Join(f.TempDir(), "test.dbc")
	check(f, os.WriteFile(dbc, []byte(testDBC), 0o600))
	for _, c := range inputs {
		f.Add(c.input, c.options.DBC != nil)
	}
	beyondJSON := strings.NewReplacer(":NaN", ":0", ":Infinity", ":0", ":-Infinity", ":0")
	f.Fuzz(func(t *testing.T, input string, frames bool) {
		var options Options
		if frames {
			options.DBC = []string{dbc}
		}
		c, err := newConverter(options, &reporter{out: io.Discard})
		check(t, err)
		scanner := bufio.NewScanner(strings.NewReader(input))
		for scanner.Split(splitLines()); scanner.Scan(); {
			objects, _ := c.line(1, scanner.Bytes())
			for _, object := range objects {
				if line := string(object); strings.ContainsAny(line, "\r\n") || line[0] != '{' || !c.sawJSON && !json.Valid([]byte(beyondJSON.Replace(line))) {
					t.Fatalf("got %q", line)
				}
			}
		}
		_ = c.finish()
	})
}
