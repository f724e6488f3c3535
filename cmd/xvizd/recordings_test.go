package main

import (
	"bytes"
	"database/sql"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/server"
)

func recordingFile(t *testing.T, name string) (path string, size int64) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("data", "recordings", name+"-*.xvrec"))
	if len(paths) != 1 {
		t.Fatalf("the files are %q", paths)
	}
	info, err := os.Stat(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	return paths[0], info.Size()
}

// pushCSV sends an export as lines, a hundred to a body, and ends the session.
func pushCSV(t *testing.T, name, exported string) {
	t.Helper()
	running, err := server.New(server.Config{Data: "data", Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer running.Close()
	send := func(method string, body []byte) {
		answer := httptest.NewRecorder()
		running.ServeHTTP(answer, httptest.NewRequest(method, "http://127.0.0.1/ingest/"+name, bytes.NewReader(body)))
		if answer.Code != http.StatusOK {
			t.Fatal(answer.Body)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(exported, "\ufeff"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for batch := range slices.Chunk(rows[1:], 100) {
		var body []byte
		for _, row := range batch {
			values := map[string]any{}
			for i, cell := range row[1:] {
				if number, err := strconv.ParseFloat(cell, 64); err == nil {
					values[rows[0][i+1]] = number
				} else if cell != "" {
					values[rows[0][i+1]] = cell
				}
			}
			line, _ := json.Marshal(map[string]any{"time": row[0], "values": values})
			body = append(body, line...)
		}
		send(http.MethodPost, body)
	}
	send(http.MethodDelete, nil)
}

func TestClosedRecordingsAreAboutAsSmallAsParquet(t *testing.T) {
	folder, _ := filepath.Abs(filepath.Join("..", "..", "..", "shared", "data", "telemetry"))
	if _, err := os.Stat(folder); err != nil && os.Getenv("CI") == "" {
		t.Skip("the real files are not here:", err)
	}
	// Each size is that of the file's CSV export, written by pyarrow 26 with compression="zstd".
	for file, parquet := range map[string]int64{
		"aim_racestudio_kart.csv": 1_339_011, "fastf1_bahrain23_ver.csv": 25_570, "racecapture_sonoma.log": 684_425,
		"racechrono_v3_tianma.csv": 447_220, "racelogic_vbox3i.vbo": 150_167, "romraider_decimal_comma.csv": 37_178,
		"trackaddict_stc.csv": 360_676,
	} {
		t.Run(file, func(t *testing.T) {
			inScratchFolder(t)
			wantPrinted(t, []string{"import", filepath.Join(folder, file), "--name", "imported"})
			pushCSV(t, "pushed", wantPrinted(t, []string{"export", "imported"}))
			_, imported := recordingFile(t, "imported")
			_, pushed := recordingFile(t, "pushed")
			if t.Logf("imported %d, pushed %d, Parquet %d", imported, pushed, parquet); max(imported, pushed) > parquet*5/4+64_000 {
				t.Fail()
			}
		})
	}
}

func TestADamagedRecordingIsNamedAndTheRestExported(t *testing.T) {
	inScratchFolder(t)
	var rows strings.Builder
	rows.WriteString("time,speed\n")
	for i := range 4096 {
		fmt.Fprintf(&rows, "%d,%d\n", i, i*i%1001)
	}
	pushCSV(t, "run", rows.String())
	wantPrinted(t, []string{"check", "run"}, "run: 4096 sound samples, 0 errors")
	path, _ := recordingFile(t, "run")
	db, err := sql.Open("sqlite", path)
	if err == nil {
		_, err = db.Exec(`UPDATE chunks SET end_ns = end_ns + 1 WHERE start_ns = 1024000000000`)
		err = errors.Join(err, db.Close())
	}
	if err != nil {
		t.Fatal(err)
	}

	out, err := outputOf(t, "check", path)
	if err == nil || !strings.Contains(out, "channel 1 from 1023.000 to 2047.000 s: its index is damaged") || !strings.Contains(out, "3072 sound samples, 1 error") {
		t.Errorf("check says %q, %v", out, err)
	}
	lines := strings.SplitAfter(rows.String(), "\n")
	want := "Time (s),speed\n" + strings.Join(slices.Delete(lines[1:], 1024, 2048), "")
	if out, err = outputOf(t, "export", "run"); out != want || err == nil || !strings.Contains(err.Error(), "lacks what could not be read (1 of") {
		t.Errorf("export gives %d lines, and %v", strings.Count(out, "\n"), err)
	}
	if _, err = outputOf(t, "export", "run", "frames", "--rate", "0.01"); err == nil || !strings.Contains(err.Error(), "lacks what could not be read") {
		t.Errorf("as frames, export gives %v", err)
	}
	wantPrinted(t, []string{"export", "frames"}, "4095,273")
}
