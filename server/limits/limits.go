// Package limits names every bound that the server puts on its peers. Each
// default sits well above real use; past a limit comes a refusal that names it.
package limits

import "time"

// Limits is the limits section of the configuration.
type Limits struct {
	// RequestBytes bounds a viewer's message. A filter naming 50,000 streams fits.
	RequestBytes int64 `yaml:"request_bytes"`
	// RequestDepth bounds the nesting of a viewer's message.
	RequestDepth int `yaml:"request_depth"`
	// QueuedRequests bounds the requests that one session has waiting.
	QueuedRequests int `yaml:"queued_requests"`
	// PatchBytes bounds the options document, and so what a JSON Patch can grow it to.
	PatchBytes int64 `yaml:"patch_bytes"`
	// PatchOperations bounds a JSON Patch, each operation of which may move the whole document.
	PatchOperations int `yaml:"patch_operations"`
	// Globs bounds the globs in a stream filter, as each is tried on every stream. Plain names are free.
	Globs int `yaml:"globs"`
	// Rate bounds the rate option, in frames per second.
	Rate float64 `yaml:"rate"`
	// History bounds the history option.
	History time.Duration `yaml:"history"`
	// Formulas bounds the channels in the derive option.
	Formulas int `yaml:"formulas"`
	// FormulaTerms bounds what they cost for each sample: the names, numbers, operators and
	// functions in each one, and in the formulas that it uses.
	FormulaTerms int `yaml:"formula_terms"`
	// Figures bounds an answer of /api/stats: its streams, times one more than its laps.
	Figures int `yaml:"figures"`
	// Notes bounds the notes on one log, and NoteBytes the text of each.
	Notes     int   `yaml:"notes"`
	NoteBytes int64 `yaml:"note_bytes"`

	// FrameBytes bounds one stored or pushed XVIZ message, as the Node server does.
	FrameBytes int64 `yaml:"frame_bytes"`
	// IngestBytes bounds a pushed body of samples, which is checked whole before any is kept.
	IngestBytes int64 `yaml:"ingest_bytes"`
	// IngestItems bounds the events, laps and XVIZ messages in a pushed body, which cost far more than their bytes.
	IngestItems int `yaml:"ingest_items"`
	// UploadBytes bounds an uploaded file, and UploadTotalBytes all that are kept.
	UploadBytes      int64 `yaml:"upload_bytes"`
	UploadTotalBytes int64 `yaml:"upload_total_bytes"`
	// UploadFiles bounds the uploaded files and their folders, each of which every listing looks at.
	UploadFiles int `yaml:"upload_files"`
	// DecompressedBytes bounds one block from an RTA service, whose specification allows 4 MiB.
	DecompressedBytes int64 `yaml:"decompressed_bytes"`
	// Channels bounds the channels of one recording. A Formula 1 car declares about 50,000.
	Channels int `yaml:"channels"`
	// OpenSessions bounds the recordings being written at once, each of which holds files open.
	OpenSessions int `yaml:"open_sessions"`

	// Connections bounds the sockets open at once.
	Connections int `yaml:"connections"`
	// ViewerQueueBytes is how far a live viewer may fall behind before it skips ahead.
	ViewerQueueBytes int64 `yaml:"viewer_queue_bytes"`
	// ViewerLag is the same in time, for a source of so few bytes that those would take minutes.
	ViewerLag time.Duration `yaml:"viewer_lag"`
	// LiveFeeds bounds the different sets of source, options and format being watched at once.
	LiveFeeds int `yaml:"live_feeds"`
	// HistoryBytes bounds the frames kept for late joiners, per source and set of options.
	HistoryBytes int64 `yaml:"history_bytes"`
	// CacheBytes bounds each cache in memory: stored frames, and data from an RTA service.
	CacheBytes int64 `yaml:"cache_bytes"`

	// HandshakeTime bounds the wait for a request's headers.
	HandshakeTime time.Duration `yaml:"handshake_time"`
	// IdleTime is how long a peer may neither read nor answer a ping. Stock
	// viewers never reconnect, so it is generous.
	IdleTime time.Duration `yaml:"idle_time"`

	// MemoryBytes is the ceiling on the server's memory. If 0, as it is in [Default], it is
	// a quarter of the machine's or container's, and at least 512 MiB.
	MemoryBytes int64 `yaml:"memory_bytes"`
}

// Default returns the limits that apply unless configured.
func Default() Limits {
	return Limits{
		RequestBytes:      4 << 20,
		RequestDepth:      32,
		QueuedRequests:    256,
		PatchBytes:        4 << 20,
		PatchOperations:   1000,
		Globs:             1000,
		Rate:              10_000,
		History:           time.Hour,
		Formulas:          200,
		FormulaTerms:      5000,
		Figures:           500_000,
		Notes:             1000,
		NoteBytes:         4 << 10,
		FrameBytes:        64 << 20,
		IngestBytes:       64 << 20,
		IngestItems:       10_000,
		UploadBytes:       8 << 30,
		UploadTotalBytes:  32 << 30,
		UploadFiles:       10_000,
		DecompressedBytes: 16 << 20,
		Channels:          200_000,
		OpenSessions:      256,
		Connections:       10_000,
		ViewerQueueBytes:  8 << 20,
		ViewerLag:         15 * time.Second,
		LiveFeeds:         1024,
		HistoryBytes:      64 << 20,
		CacheBytes:        48 << 20,
		HandshakeTime:     10 * time.Second,
		IdleTime:          2 * time.Minute,
	}
}
