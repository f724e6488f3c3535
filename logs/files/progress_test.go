package files_test

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func TestAListingShowsAnImportsProgress(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "run"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	halfway, finish := make(chan struct{}), make(chan struct{})
	slow := files.Format{
		Match:    func(string, []byte) bool { return true },
		Version:  func(fs.FS, string) string { return "1" },
		Describe: func(context.Context, files.File, *rta.Session) error { return nil },
		Read: func(_ context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
			file.Progress(0.5)
			close(halfway)
			<-finish
			_, err := stage()
			return files.Report{}, err
		},
	}
	folder, err := files.OpenFolder(dir, t.TempDir(), []files.Format{slow}, store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close()
	want := func(percent any) {
		t.Helper()
		if listed, err := folder.Sessions(t.Context()); err != nil || listed[0].Details[files.DetailImported] != percent {
			t.Errorf("listed %+v and %v, want %v", listed, err, percent)
		}
	}
	want(nil)
	opened := make(chan error)
	go func() {
		_, err := folder.Open(t.Context(), "run")
		opened <- err
	}()
	<-halfway
	want(50.0)
	close(finish)
	if err := <-opened; err != nil {
		t.Fatal(err)
	}
	want(nil)
}
