package static

import (
	"testing"

	"github.com/xvizd/xvizd/logs/frames"
)

func TestFramesOfVaryingSizeShareBuffers(t *testing.T) {
	c, buffers := newCache(48<<10), map[*byte]bool{}
	for i := range 5000 {
		s, _ := c.acquire(slotKey{file: frames.File{Number: i, Size: int64(1700 + i*7919%500)}})
		buffers[&s.bufferFor()[0]] = true
		c.filled(s)
		s.release()
	}
	if len(buffers) > 4*len(c.slots) {
		t.Errorf("%d buffers were made for a cache of %d frames", len(buffers), len(c.slots))
	}
}
