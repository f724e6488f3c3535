// Package store keeps telemetry sessions on disk, one SQLite file for each.
//
// A [Store] is an [rta.Source] whose readers are also [rta.Follower] and
// [rta.Summarizer]. A [Writer] adds configurations, samples, events and laps to
// one session, and a [Recorder] does so for sources that have only names and
// values. Several processes may share a folder. The files are described in
// docs/recording-format.md.
package store
