package check

import (
	"io/fs"
	"math"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

// index checks a folder's index against the files that were found.
func (c *checker) index(folder fs.FS, file frames.File, found []frames.Row) {
	c.place = frames.Name(frames.IndexNumber, xviz.JSON)
	if !file.Exists() {
		c.fail("index", site{}, "the log has no index; xvizd rebuilds it, but the Node server and the file loader refuse the log")
		return
	}
	data, ok := c.load(folder, file)
	if !ok {
		return
	}
	index, err := frames.ParseIndex(data)
	if err != nil {
		c.fail("index", site{}, "%v", err)
		return
	}
	var info xviz.LogInfo
	if c.metadata != nil {
		info = c.metadata.LogInfo
	}
	c.indexBound("startTime", index.Start, info.StartTime)
	c.indexBound("endTime", index.End, info.EndTime)
	c.indexRows(index.Rows, found)
}

func (c *checker) indexBound(field string, bound, declared *float64) {
	switch {
	case bound == nil:
		c.fail("index", site{field: field}, field+" is missing, as writers leave it when it is 0; xvizd fills it in, but the Node server refuses the log")
	case declared != nil && math.Abs(*bound-*declared) > tolerance:
		c.warn("index", site{field: field}, field+" is %s, but log_info in %s says %s", seconds(*bound), c.metadataPlace, seconds(*declared))
	}
}

func (c *checker) indexRows(rows, found []frames.Row) {
	unlisted := map[int]frames.Row{}
	for _, file := range found {
		unlisted[file.Number] = file
	}
	for position, row := range rows {
		c.place = rowPlace(row)
		at := site{field: "timing"}.index(position)
		file, exists := unlisted[row.Number]
		delete(unlisted, row.Number)
		switch {
		case !exists:
			c.fail("index", at, "the index lists a file that is not there, or lists it twice")
		case row.Number != frames.FirstNumber+position:
			c.fail("index", at, "the official readers go by the row's position, and look for %s", frames.Stem(frames.FirstNumber+position))
		case !row.Timed():
			c.warn("index", at, "the row has no times, as the JavaScript writers leave it for several stream sets, so other servers cannot seek to it")
		case math.Abs(row.Start-file.Start) > tolerance || math.Abs(row.End-file.End) > tolerance:
			c.fail("index", at, "the index says %s to %s, but the file holds %s to %s", seconds(row.Start), seconds(row.End), seconds(file.Start), seconds(file.End))
		}
	}
	for _, file := range found {
		if _, ok := unlisted[file.Number]; ok {
			c.place = rowPlace(file)
			c.fail("index", site{field: "timing"}, "the index has no row for this file, so the official readers never send it")
		}
	}
}

// rowPlace names the file that a row is about as well, so that each row counts as a place.
func rowPlace(row frames.Row) string { return "0-frame.json on " + frames.Stem(row.Number) }
