package rta

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// TimeRange is an inclusive span of time.
type TimeRange struct {
	Start int64 `json:"startTime"`
	End   int64 `json:"endTime"`
}

// AllTime returns the range that holds every instant.
func AllTime() TimeRange { return TimeRange{math.MinInt64, math.MaxInt64} }

// Empty reports whether the range holds no instant.
func (r TimeRange) Empty() bool { return r.Start > r.End }

// Contains reports whether t is in the range.
func (r TimeRange) Contains(t int64) bool { return r.Start <= t && t <= r.End }

// Intersect returns the instants in both ranges, which may be none.
func (r TimeRange) Intersect(o TimeRange) TimeRange {
	return TimeRange{max(r.Start, o.Start), min(r.End, o.End)}
}

// Union returns the smallest range that holds both.
func (r TimeRange) Union(o TimeRange) TimeRange {
	return TimeRange{min(r.Start, o.Start), max(r.End, o.End)}
}

// SpanGap is the longest silence inside one of a session's Spans.
const SpanGap = 10 * time.Minute

// MergeSpans sorts spans in place and joins those at most [SpanGap] apart.
func MergeSpans(spans []TimeRange) []TimeRange {
	slices.SortFunc(spans, func(a, b TimeRange) int { return cmp.Compare(a.Start, b.Start) })
	merged := spans[:0]
	for _, span := range spans {
		last := len(merged) - 1
		// The unsigned difference cannot overflow, however far apart the two are.
		if last >= 0 && (span.Start <= merged[last].End || uint64(span.Start-merged[last].End) <= uint64(SpanGap)) {
			merged[last].End = max(merged[last].End, span.End)
			continue
		}
		merged = append(merged, span)
	}
	return merged
}
