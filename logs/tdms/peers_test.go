package tdms

import (
	"path/filepath"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
)

func TestEveryChannelIsAsNpTDMSReadsIt(t *testing.T) {
	args := []string{"testdata/peer.py", t.TempDir()}
	for _, name := range []string{"big_endian", "daqmx_raw", "daqmx_rtd", "digital_input", "ni_test_stand"} {
		args = append(args, peers.Data(t, "native/tdms/"+name+".tdms"))
	}
	for _, reference := range importtest.References(t, args...) {
		t.Run(filepath.Base(reference.Path), func(t *testing.T) {
			importtest.File(t, Format(), reference.Path).Compare(t, reference)
		})
	}
}
