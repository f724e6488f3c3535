package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

const (
	pageSize = 500
	// mostSessions stops a service that makes up pages without end.
	mostSessions = 1_000_000
	// mostProperties keeps a form under the 1,024 values that ASP.NET takes.
	mostProperties = 1000
)

// Sessions lists every page of the service's top-level sessions.
func (c *Client) Sessions(ctx context.Context) ([]rta.Session, error) { return collect(c.Pages(ctx)) }

// Pages lists the same sessions as they arrive. A page may come with an error
// that names the sessions which it lacks.
func (c *Client) Pages(ctx context.Context) iter.Seq2[[]rta.Session, error] {
	return func(yield func([]rta.Session, error) bool) {
		form, err := c.extDetailsForm(ctx)
		if err != nil {
			yield(nil, fmt.Errorf("sessions at %s: %w", c.base, err))
			return
		}
		c.pages(ctx, form)(yield)
	}
}

// LiveSessions lists the top-level sessions that are open or waiting.
func (c *Client) LiveSessions(ctx context.Context) ([]rta.Session, error) {
	sessions, err := collect(c.pages(ctx, url.Values{"query": {`{"state":{"$in":["open","waiting"]}}`}}))
	// A service may ignore the query.
	return slices.DeleteFunc(sessions, func(s rta.Session) bool { return !s.State.Live() }), err
}

func collect(pages iter.Seq2[[]rta.Session, error]) (sessions []rta.Session, faults error) {
	for page, err := range pages {
		sessions, faults = append(sessions, page...), errors.Join(faults, err)
	}
	return sessions, faults
}

// extDetailsForm names the extended details, which a service may withhold until it is asked for them.
func (c *Client) extDetailsForm(ctx context.Context) (url.Values, error) {
	text, _, err := c.document(ctx, request{via: c.via(ctx), path: "/session-metamodel/properties?query=extDetails", accept: "application/json"})
	if errors.Is(err, errSilence) {
		return nil, err
	}
	var properties []struct{ ID string }
	_ = json.Unmarshal(text, &properties) // A service with no metamodel still has sessions.
	form := url.Values{}
	for _, property := range properties {
		if strings.HasPrefix(property.ID, "extDetails.") && len(form["prop"]) < mostProperties {
			form.Add("prop", property.ID)
		}
	}
	return form, nil
}

func (c *Client) pages(ctx context.Context, form url.Values) iter.Seq2[[]rta.Session, error] {
	return func(yield func([]rta.Session, error) bool) {
		seen := map[string]bool{}
		// A service may cut pages short or ignore paging, so only one with nothing new is the last.
		for index, more := 0, true; more; index++ {
			page, err := c.page(ctx, index, form)
			if err != nil && index == 0 && len(form) > 0 && !errors.Is(err, errSilence) {
				// A proxy may let only GET through.
				form = nil
				page, err = c.page(ctx, index, form)
			}
			if len(seen) > mostSessions {
				page, err = nil, fmt.Errorf("there are over %d", mostSessions)
			}
			more = false
			var sessions []rta.Session
			for _, text := range page {
				session, fault := parseSession(text)
				if seen[session.Identity] {
					continue
				}
				seen[session.Identity], more, err = true, true, errors.Join(err, fault)
				if fault == nil && session.State != rta.Unknown {
					sessions = append(sessions, session)
				}
			}
			if err != nil {
				err = fmt.Errorf("sessions at %s: %w", c.base, err)
			}
			if !yield(sessions, err) {
				return
			}
		}
	}
}

// page posts the form, if there is one, as GET takes neither a query nor properties.
func (c *Client) page(ctx context.Context, index int, form url.Values) ([]json.RawMessage, error) {
	paging := fmt.Sprintf("pageIndex=%d&pageSize=%d", index, pageSize)
	ask := request{via: c.via(ctx), path: "/sessions?" + paging, accept: "application/json"}
	if len(form) > 0 {
		ask.path, ask.form = "/sessions", paging+"&"+form.Encode()
	}
	text, _, err := c.document(ctx, ask)
	if errors.Is(err, rta.ErrNotFound) {
		return nil, errors.New("there is no RTA service at that URL")
	} else if err != nil {
		return nil, err
	}
	var page struct{ Sessions []json.RawMessage }
	if err := json.Unmarshal(text, &page); err != nil {
		return nil, fmt.Errorf("the answer is not an RTA list: %w", err)
	}
	return page.Sessions, nil
}
