package mdf_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
)

func TestEveryChannelIsAsAsammdfReadsIt(t *testing.T) {
	dir := t.TempDir()
	args := []string{"testdata/peer.py", dir}
	for _, name := range []string{"inca_asap2_demo.mf4", "vector_hl_dl_dz_transposed.mf4", "vector_partial_conversion.mf4", "ni_realtypes.mdf", "canape_v320_meas.mdf"} {
		args = append(args, peers.Data(t, "native/mdf/"+name))
	}
	random := rand.NewChaCha8([32]byte{})
	noise := func(size int) []byte {
		b := make([]byte, size)
		_, _ = random.Read(b)
		return b
	}
	mixed, _ := unsorted(true)
	for name, content := range map[string][]byte{"bits.mf4": bitFields(noise), "listed.mf4": listed(), "unsorted.mf4": mixed.content} {
		args = append(args, filepath.Join(dir, name))
		importtest.Check(t, os.WriteFile(args[len(args)-1], content, 0o600))
	}
	for _, reference := range importtest.References(t, args...) {
		name := filepath.Base(reference.Path)
		t.Run(name, func(t *testing.T) {
			if name == "canape_v320_meas.mdf" {
				// Its stamp is local time, two hours ahead, which asammdf takes for UTC.
				reference.Channels[0].Origin -= int64(2 * time.Hour)
			}
			l := importtest.File(t, format, reference.Path)
			l.Compare(t, reference)
			l.WantWarnings(t)
			if l.Listed.TimeRange == nil && name != "unsorted.mf4" {
				t.Error("it is listed without its span")
			}
		})
	}
}

func TestBusLoggingIsAsCantoolsDecodesIt(t *testing.T) {
	for _, reference := range importtest.References(t, "testdata/bus_peer.py", t.TempDir(),
		peers.Data(t, "native/can/obd2/canedge_obd2.mf4"), peers.Data(t, "native/can/truck/canedge_j1939_gps.mf4")) {
		t.Run(filepath.Base(reference.Path), func(t *testing.T) {
			l := importtest.File(t, format, reference.Path)
			// Labels are the DBC reader's concern: compare the codes behind them.
			for _, c := range l.Channels {
				c.Texts = nil
			}
			l.Compare(t, reference)
			if len(l.Progress) == 0 || !slices.IsSorted(l.Progress) || l.Report.Channels > 3 && slices.Max(l.Progress) < 0.9 {
				t.Errorf("the progress was %v", l.Progress)
			}
		})
	}
}
