package parquet_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/internal/tabletest"
	"github.com/xvizd/xvizd/logs/parquet"
	"github.com/xvizd/xvizd/logs/text"
)

func TestPandasReadsExports(t *testing.T) {
	dir := t.TempDir()
	for name, csv := range map[string]string{
		"dated":   "Time,speed (km/h),Mode\n1718632800.000000001,10.5,=1+1\n1718632801,,über\n",
		"counted": "Beacon Markers,0.3\n\nTime,z,a\n0.1,1,\n0.3,,0.1\n",
	} {
		log, err := tabletest.Import(t, text.Format(tabletest.Options(text.Options{})), tabletest.File(t, "run.csv", []byte(csv)))
		tabletest.Check(t, err)
		file, err := os.Create(filepath.Join(dir, name))
		tabletest.Check(t, err)
		tabletest.Check(t, parquet.Write(t.Context(), file, log.Reader, text.ExportOptions{}))
		tabletest.Check(t, file.Close())
	}
	got := peers.RunPython(t, "-X", "utf8", "-c", `import sys, pandas
for name in "dated", "counted":
    print(pandas.read_parquet(sys.argv[1] + "/" + name).to_csv(index=False, na_rep="null", lineterminator=";"), end="")`, dir)
	want := []string{
		"Time,speed (km/h),Mode", "2024-06-17 14:00:00.000000001+00:00,10.5,=1+1", "2024-06-17 14:00:01.000000000+00:00,null,über",
		"Time (s),Lap,z,a", "0.1,1,1.0,null", "0.3,1,null,0.1", "",
	}
	if string(got) != strings.Join(want, ";") {
		t.Errorf("pandas reads\n%s\nwant\n%s", got, strings.Join(want, ";"))
	}
}
