// Package names spells the streams and folders that several packages share.
package names

// The streams that mapped telemetry uses.
const (
	TelemetryPrefix     = "/telemetry/"
	SamplesOptionStream = "/options/samples"
	RateOptionStream    = "/options/rate"
)

// The folders in the data folder.
const (
	RecordingsFolder = "recordings"
	CacheFolder      = "cache"
)
