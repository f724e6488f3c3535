package combine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

// DetailMissingChildren is the key in a tree's Details that lists the children
// which its sessions name and the source does not have.
const DetailMissingChildren = "missingChildren"

// Tree opens a session and its children as one reader. With nil children it
// loads the default ones: all without a version and the newest of each group,
// and so on downwards. Otherwise it loads the descendants named, by identity or
// identifier, each with its own default children.
//
// A child's [rta.DefaultApp] is renamed CHILD and its other applications
// CHILD/APP, where CHILD is the first of its group, identifier and identity
// that no other child has taken.
func Tree(ctx context.Context, source rta.Source, identity string, children []string) (rta.Reader, error) {
	family := &family{source: source, opened: map[string]*relative{}}
	defer family.closeUnloaded()
	root, err := family.open(ctx, identity)
	if err != nil {
		return nil, err
	}
	if err := family.choose(ctx, root, children); err != nil {
		family.loaded = nil
		return nil, err
	}
	if len(family.loaded) == 1 && len(family.missing) == 0 {
		return root.reader, nil
	}
	members, err := seat(family.loaded)
	if err != nil {
		family.loaded = nil
		return nil, err
	}
	whole := &merged{members: members, describe: describeTree(family.missing)}
	for _, member := range members {
		if _, ok := member.reader.(rta.Follower); ok {
			return followable{whole}, nil
		}
	}
	return whole, nil
}

// seat shares out the wire ids. Each session gets what its bindings use now,
// and an equal share of the rest to grow into.
func seat(loaded []*relative) ([]member, error) {
	const allIDs, leastRoom = 1 << 32, 1 << 20
	used, total := make([]uint64, len(loaded)), uint64(0)
	for i, r := range loaded {
		for _, binding := range r.session.ConfigBindings {
			used[i] = max(used[i], uint64(binding.ChannelOffset))
		}
		total += used[i]
	}
	if total+leastRoom*uint64(len(loaded)) > allIDs {
		return nil, fmt.Errorf("session %q and its %d children need more than 32 bits of channel ids: load fewer with the children option",
			loaded[0].session.Identity, len(loaded)-1)
	}
	members, base := make([]member, len(loaded)), uint64(0)
	taken := map[string]bool{"": true, rta.DefaultApp: true}
	for i, r := range loaded {
		place := slot{base: uint32(base), size: used[i] + (allIDs-total)/uint64(len(loaded))}
		if i > 0 {
			place.name = freeName(r.session, taken)
			place.tag = "~child~" + url.PathEscape(place.name) + "/"
		}
		members[i], base = member{place, r.reader}, base+place.size
	}
	return members, nil
}

func freeName(child rta.Session, taken map[string]bool) string {
	names := []string{child.Group, child.Identifier, child.Identity}
	for i := 0; ; i++ {
		if i == len(names) {
			names = append(names, child.Identity+"-"+strconv.Itoa(i-1))
		}
		if !taken[names[i]] {
			taken[names[i]] = true
			return names[i]
		}
	}
}

// describeTree describes a tree as its root, live while any member is.
func describeTree(missing []string) func([]rta.Session) rta.Session {
	return func(sessions []rta.Session) rta.Session {
		whole := sessions[0]
		for _, child := range sessions[1:] {
			if child.State.Live() && !whole.State.Live() {
				whole.State = child.State
			}
			if len(whole.Laps) == 0 && len(child.Laps) > 0 {
				whole.Laps = child.Laps
			}
		}
		if len(missing) > 0 {
			whole.Details = map[string]any{DetailMissingChildren: strings.Join(missing, ", ")}
			maps.Copy(whole.Details, sessions[0].Details)
		}
		return whole
	}
}

// relative is an open session of a family.
type relative struct {
	reader  rta.Reader
	session rta.Session
}

// family opens each session of a tree once, however often it is named.
type family struct {
	source  rta.Source
	opened  map[string]*relative
	loaded  []*relative
	missing []string
}

// largestFamily stops a service that makes up children without end.
const largestFamily = 1000

func (f *family) open(ctx context.Context, identity string) (*relative, error) {
	if r, ok := f.opened[identity]; ok {
		return r, nil
	}
	if len(f.opened) == largestFamily {
		return nil, fmt.Errorf("the tree has more than %d sessions", largestFamily)
	}
	reader, err := f.source.Open(ctx, identity)
	if err != nil {
		return nil, err
	}
	session, err := reader.Session(ctx)
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	f.opened[identity] = &relative{reader, session}
	return f.opened[identity], nil
}

// openAll opens those of the sessions that exist, and names the rest.
func (f *family) openAll(ctx context.Context, identities []string) (found []*relative, missing []string, err error) {
	for _, identity := range identities {
		switch r, err := f.open(ctx, identity); {
		case errors.Is(err, rta.ErrNotFound):
			missing = append(missing, identity)
		case err != nil:
			return nil, nil, fmt.Errorf("child session %q: %w", identity, err)
		default:
			found = append(found, r)
		}
	}
	return found, missing, nil
}

func (f *family) choose(ctx context.Context, root *relative, names []string) error {
	if names == nil {
		return f.load(ctx, root)
	}
	f.loaded = append(f.loaded, root)
	for _, name := range names {
		child, err := f.find(ctx, root, name)
		if err != nil {
			return err
		}
		if err := f.load(ctx, child); err != nil {
			return err
		}
	}
	return nil
}

// load adds a session and its default children.
func (f *family) load(ctx context.Context, parent *relative) error {
	if slices.Contains(f.loaded, parent) {
		return nil
	}
	f.loaded = append(f.loaded, parent)
	children, missing, err := f.openAll(ctx, parent.session.Children)
	if err != nil {
		return err
	}
	f.missing = append(f.missing, missing...)
	for _, child := range children {
		if slices.ContainsFunc(children, func(peer *relative) bool { return supersedes(peer.session, child.session) }) {
			continue
		}
		if err := f.load(ctx, child); err != nil {
			return err
		}
	}
	return nil
}

// find searches the root's descendants and their alternates, nearest first.
func (f *family) find(ctx context.Context, root *relative, name string) (*relative, error) {
	seen := []*relative{root}
	var identities []string
	for i := 0; i < len(seen); i++ {
		next := seen[i].session.Children
		if i > 0 {
			next = slices.Concat(next, seen[i].session.Alternates)
		}
		found, _, err := f.openAll(ctx, next)
		if err != nil {
			return nil, err
		}
		for _, r := range found {
			if r.session.Identity == name {
				return r, nil
			}
			if !slices.Contains(seen, r) {
				seen, identities = append(seen, r), append(identities, r.session.Identity)
			}
		}
	}
	for _, r := range seen[1:] {
		if r.session.Identifier == name {
			return r, nil
		}
	}
	return nil, fmt.Errorf("session %q has no child %q (its children: %s)",
		root.session.Identity, name, cmp.Or(strings.Join(identities, ", "), "none"))
}

func (f *family) closeUnloaded() {
	for _, r := range f.opened {
		if !slices.Contains(f.loaded, r) {
			_ = r.reader.Close()
		}
	}
}
