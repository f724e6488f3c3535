package xviz_test

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/xvizd/xvizd/xviz"
)

func TestRealLogsSurviveConversions(t *testing.T) {
	for name, count := range map[string]int{"apollo-glb": 106, "circle-python-glb": 52, "kitti-legacy-glb": 7, "nuscenes-js-glb": 31} {
		t.Run(name, func(t *testing.T) {
			files, _ := filepath.Glob(filepath.Join(realLog(t, name), "*.glb"))
			if len(files) != count {
				t.Fatalf("found %d files, want %d", len(files), count)
			}
			for i, file := range files {
				data := readFile(t, file)
				m := decode(t, data)
				if i > 2 && len(data) > 100_000 {
					continue
				}
				want := asJSON(t, m)
				for _, f := range []xviz.Format{xviz.PBE, xviz.GLB, xviz.JSON} {
					m = decode(t, encode(t, m, f))
					wantSameText(t, asJSON(t, m), want)
				}
			}
		})
	}
}

func TestLegacyLidarFrame(t *testing.T) {
	data := readFile(t, realLog(t, "kitti-legacy-glb"), "2-frame.glb")
	update := decode(t, data).(*xviz.StateUpdate)
	set := update.Updates[0]
	if update.UpdateType != xviz.Snapshot || set.Poses["/vehicle_pose"].MapOrigin == nil {
		t.Errorf("got type %q and poses %+v", update.UpdateType, set.Poses)
	}
	cloud := set.Primitives["/lidar/points"].Points[0]
	if cloud.Points.Len() != 123397 || len(cloud.Colors) != 4*123397 {
		t.Errorf("got %d points and %d colour bytes", cloud.Points.Len(), len(cloud.Colors))
	}
	if image := set.Primitives["/camera/image_00"].Images[0].Data; string(image[1:4]) != "PNG" {
		t.Errorf("the image starts %q", image[:4])
	}
	var m xviz.Message = update
	for _, f := range []xviz.Format{xviz.JSON, xviz.PBE, xviz.JSON, xviz.GLB} {
		m = decode(t, encode(t, m, f))
	}
	if !reflect.DeepEqual(m.(*xviz.StateUpdate).Updates[0].Primitives["/lidar/points"].Points[0], cloud) {
		t.Error("the cloud changed on its way through the formats")
	}
}
