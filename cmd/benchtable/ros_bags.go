package main

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/xvizd/xvizd/internal/ros/bag"
)

// cloudPointBytes holds x, y, z and an intensity.
const cloudPointBytes = 16

func lidarSeconds(bytes float64) int {
	return max(int(bytes**rosScale/(storedRate*lidarPoints*cloudPointBytes)), 1)
}

// cdr is a ROS 2 message that is being written.
type cdr []byte

func (c cdr) aligned(size int) cdr { return append(c, make([]byte, -(len(c)-4)&(size-1))...) }
func (c cdr) byte(b byte) cdr      { return append(c, b) }
func (c cdr) uint32(n int) cdr     { return binary.LittleEndian.AppendUint32(c.aligned(4), uint32(n)) }
func (c cdr) text(s string) cdr    { return append(append(c.uint32(len(s)+1), s...), 0) }

func (c cdr) float64s(values ...float64) cdr {
	for _, v := range values {
		c = binary.LittleEndian.AppendUint64(c.aligned(8), math.Float64bits(v))
	}
	return c
}

func (c cdr) header(at int64, frame string) cdr {
	return c.uint32(int(at / 1e9)).uint32(int(at % 1e9)).text(frame)
}

func newCDR() cdr { return cdr{0, 1, 0, 0} }

// scannedPoints returns a spinning lidar's, with ranges in steps of 2 mm as a real one has.
func scannedPoints(seed uint64) (data []byte) {
	const rings = 64
	random := rand.New(rand.NewPCG(2, seed))
	for point := range lidarPoints {
		y, x := math.Sincos(2 * math.Pi * float64(point/rings) * rings / lidarPoints)
		rise, run := math.Sincos(float64(point%rings)*0.007 - 0.42)
		distance := math.Round((4+float64(point%rings)*(1+x/4)+random.Float64()/20)*500) / 500
		for _, v := range []float64{distance * run * x, distance * run * y, distance * rise, float64(20 + random.IntN(60))} {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(v)))
		}
	}
	return data
}

// writeLidarBag writes a vehicle that drives in a circle: clouds at 10 Hz, and transforms at 100 Hz.
func writeLidarBag(dir string, seconds int, compress bool) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	w, err := bag.Create(filepath.Join(dir, logName), "cdr", compress)
	if err != nil {
		return err
	}
	clouds := &bag.Topic{Name: lidarStream, Type: "sensor_msgs/msg/PointCloud2", Encoding: "cdr"}
	transforms := &bag.Topic{Name: "/tf", Type: "tf2_msgs/msg/TFMessage", Encoding: "cdr"}
	scans := [][]byte{scannedPoints(0), scannedPoints(1), scannedPoints(2)}
	for i := 0; i < seconds*100 && err == nil; i++ {
		at, angle := epoch*1e9+int64(i)*1e7, float64(i)/1000
		err = w.Write(transforms, at, newCDR().uint32(1).header(at, "odom").text("base_link").
			float64s(100*math.Sin(angle), 100-100*math.Cos(angle), 0, 0, 0, math.Sin(angle/2), math.Cos(angle/2)))
		if i%(100/storedRate) != 0 {
			continue
		}
		const float32Field = 7
		points, cloud := scans[i%len(scans)], newCDR().header(at, "base_link").uint32(1).uint32(lidarPoints).uint32(4)
		for j, name := range []string{"x", "y", "z", "intensity"} {
			cloud = cloud.text(name).uint32(4 * j).byte(float32Field).uint32(1)
		}
		cloud = append(cloud.byte(0).uint32(cloudPointBytes).uint32(len(points)).uint32(len(points)), points...)
		err = errors.Join(err, w.Write(clouds, at, cloud.byte(1)))
	}
	return errors.Join(err, w.Close()) // That waits for the disk, which would otherwise be busy in a run.
}
