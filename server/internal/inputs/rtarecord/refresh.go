package rtarecord

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

// refresher keeps finished copies described as their originals are. Viewers get
// the copy, so a later name, detail or child would otherwise stay hidden.
type refresher struct {
	*recorder
	// listed is how the services described each copy's original when that was last read.
	listed map[string]string
}

// refresh also carries on with the copies that an earlier run left open.
func (r *refresher) refresh(ctx context.Context) error {
	recordings, faults := r.Store.List()
	finished := map[string]rta.Session{}
	for _, info := range recordings {
		if r.isCopy(info) && info.Session.State.Live() {
			r.start(ctx, info.Session.Identity)
		} else if r.isCopy(info) {
			finished[info.Session.Identity] = info.Session
		}
	}
	if len(finished) == 0 {
		return faults
	}
	listed := map[string]string{}
	for _, service := range r.Services {
		sessions, err := service.Sessions(ctx)
		faults = errors.Join(faults, err)
		for _, session := range sessions {
			if _, copied := finished[session.Identity]; copied {
				listed[session.Identity] += description(session)
			}
		}
	}
	// Children are in no listing, so each is read every time.
	due := map[string]bool{}
	for identity, kept := range finished {
		due[identity] = due[identity] || listed[identity] != r.listed[identity]
		for _, child := range kept.Children {
			due[child] = true
		}
	}
	for identity, isDue := range due {
		if kept, copied := finished[identity]; copied && isDue {
			if err := r.refreshCopy(ctx, kept); err != nil {
				faults, listed[identity] = errors.Join(faults, err), r.listed[identity]
			}
		} else if !copied {
			r.start(ctx, identity)
		}
	}
	r.listed = listed
	return faults
}

func (r *refresher) refreshCopy(ctx context.Context, kept rta.Session) error {
	reader, err := r.source.Open(ctx, kept.Identity)
	if errors.Is(err, rta.ErrNotFound) {
		return nil // A copy outlives its original.
	} else if err != nil {
		return err
	}
	defer reader.Close()
	session, err := reader.Session(ctx)
	if err != nil || !session.State.Finished() || session.Details[combine.DetailUnreachable] != nil {
		return err
	}
	for _, child := range session.Children {
		if !slices.Contains(kept.Children, child) {
			r.start(ctx, child)
		}
	}
	describe, fresh := r.describe(session), kept
	if describe(&fresh); description(fresh) == description(kept) {
		return nil
	}
	writer, err := r.Store.Append(kept.Identity)
	if err != nil {
		return err
	}
	return errors.Join(writer.Write(store.Change{Session: describe}), writer.Close())
}

// description is what a service may change in a session that has finished, in a form that compares.
func description(s rta.Session) string {
	text, _ := json.Marshal(rta.Session{ // It came from JSON.
		Identifier: s.Identifier, Type: s.Type, Quality: s.Quality, Group: s.Group, Version: s.Version,
		Details: s.Details, ExtDetails: s.ExtDetails, Children: s.Children, Alternates: s.Alternates,
	})
	return string(text)
}
