package combine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// Keys in the Details of sessions that are held in parts.
const (
	// detailHandedOver marks a part that another recorder was to carry on, and
	// detailTakenOver one that carries another on.
	detailHandedOver = "handedOver"
	detailTakenOver  = "takenOver"
	// DetailUnreachable says why a whole may lack a part.
	DetailUnreachable = "unreachableParts"
)

// partIDs is the number of wire ids that each source's part has. A part's place
// depends only on its source, so ids stay put as other parts appear.
const partIDs = 1 << 24

// MostParts is the most sources that [Parts] takes.
const MostParts = 1 << 32 / partIDs

// Parts returns many sources as one, in which the sessions that share an
// identity are the parts of one whole. Each part keeps its own bindings, so a
// parameter appears once for each. Parts may overlap and interleave in time, and
// one that appears while the whole is read or followed joins it.
func Parts(all ...rta.Source) rta.Source {
	if len(all) == 1 {
		return all[0]
	}
	return partedSources(all)
}

type partedSources []rta.Source

func (s partedSources) members() []member {
	members := make([]member, len(s))
	for i := range members {
		members[i].slot = slot{base: uint32(i) * partIDs, size: partIDs, tag: "part" + strconv.Itoa(i) + "~"}
	}
	return members
}

func (s partedSources) Sessions(ctx context.Context) ([]rta.Session, error) {
	lists, err := listAll(ctx, s)
	var identities []string
	parts := map[string][]rta.Session{}
	for i, list := range lists {
		for _, session := range list {
			if parts[session.Identity] == nil {
				parts[session.Identity], identities = make([]rta.Session, len(s)), append(identities, session.Identity)
			}
			parts[session.Identity][i] = session
		}
	}
	whole := merged{members: s.members(), describe: describeParts}
	sessions := make([]rta.Session, len(identities))
	for i, identity := range identities {
		var misfit error
		if sessions[i], misfit = whole.unite(parts[identity]); misfit != nil {
			sessions[i] = parts[identity][slices.IndexFunc(parts[identity], present)]
		}
	}
	return sessions, err
}

func present(part rta.Session) bool { return part.Identity != "" }

func (s partedSources) Open(ctx context.Context, identity string) (rta.Reader, error) {
	whole, parts := &merged{members: s.members()}, make([]*part, len(s))
	for i, source := range s {
		parts[i] = &part{source: source, identity: identity, origin: context.WithoutCancel(ctx)}
		whole.members[i].reader = parts[i]
	}
	whole.search = func(ctx context.Context) { lookForAll(ctx, parts) }
	whole.describe = func(sessions []rta.Session) rta.Session { return noteUnreachable(describeParts(sessions), parts) }
	whole.search(ctx)
	sessions, errs := make([]rta.Session, len(s)), make([]error, len(s))
	for i, p := range parts {
		_, sessions[i], errs[i] = p.state()
	}
	first := slices.IndexFunc(sessions, present)
	if first < 0 {
		return nil, whyNotOpened(identity, errs)
	}
	if _, misfit := whole.unite(sessions); misfit != nil {
		// Its ids are too large to share a session, as those of another whole are.
		alone := parts[first].reader
		parts[first].reader = nil
		return alone, errors.Join(ctx.Err(), whole.Close())
	}
	return followable{whole}, nil
}

// lookForAll asks at once for the parts that are absent. Once one is present,
// a silent source is waited for only so long.
func lookForAll(ctx context.Context, parts []*part) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timeout := time.AfterFunc(math.MaxInt64, func() { cancel(errSilent) })
	defer timeout.Stop()
	var group sync.WaitGroup
	for _, p := range parts {
		group.Go(func() {
			if p.look(ctx) {
				timeout.Reset(sourceTimeout)
			}
		})
	}
	group.Wait()
}

func noteUnreachable(whole rta.Session, parts []*part) rta.Session {
	for _, p := range parts {
		if reader, _, err := p.state(); reader == nil && !errors.Is(err, rta.ErrNotFound) {
			whole.Details[DetailUnreachable] = fmt.Sprint(err)
		}
	}
	return whole
}

// describeParts describes a whole as the part that got furthest, filled in from the others.
func describeParts(sessions []rta.Session) rta.Session {
	parts := slices.DeleteFunc(slices.Clone(sessions), func(s rta.Session) bool { return !present(s) })
	slices.SortStableFunc(parts, compareParts)
	whole := parts[len(parts)-1]
	whole.Details, whole.ExtDetails = map[string]any{}, nil
	whole.Laps, whole.Children, whole.Alternates = nil, nil, nil
	laps := map[int64]rta.Lap{}
	for _, part := range parts {
		maps.Copy(whole.Details, part.Details)
		for name, group := range part.ExtDetails {
			if whole.ExtDetails == nil {
				whole.ExtDetails = map[string]map[string]any{}
			}
			united := map[string]any{}
			maps.Copy(united, whole.ExtDetails[name])
			maps.Copy(united, group)
			whole.ExtDetails[name] = united
		}
		for _, lap := range part.Laps {
			laps[lap.Start] = lap
		}
		whole.Children, whole.Alternates = union(whole.Children, part.Children), union(whole.Alternates, part.Alternates)
		if whole.Identifier == whole.Identity {
			whole.Identifier = cmp.Or(part.Identifier, whole.Identifier)
		}
		if !part.Timestamp.IsZero() && part.Timestamp.Before(whole.Timestamp) {
			whole.Timestamp = part.Timestamp
		}
	}
	for _, start := range slices.Sorted(maps.Keys(laps)) {
		whole.Laps = append(whole.Laps, laps[start])
	}
	delete(whole.Details, detailHandedOver)
	delete(whole.Details, detailTakenOver)
	return whole
}

func union(names, more []string) []string {
	for _, name := range more {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// compareParts puts last the part whose state is the whole's.
func compareParts(a, b rta.Session) int { return slices.Compare(rank(a), rank(b)) }

func rank(part rta.Session) []int64 {
	standing, reach, finished := int64(2), int64(math.MinInt64), int64(0)
	switch {
	case part.Details[detailHandedOver] != true:
	case part.State.Live():
		standing = 1
	default:
		standing = 0
	}
	if part.TimeRange != nil {
		reach = part.TimeRange.End
	} else if part.Details[detailTakenOver] == true {
		reach = math.MaxInt64
	}
	if part.State.Finished() {
		finished = 1
	}
	return []int64{standing, reach, finished}
}
