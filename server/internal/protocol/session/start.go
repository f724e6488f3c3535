package session

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/options"
	"github.com/xvizd/xvizd/xviz"
)

// listedNames is how many names an error lists.
const listedNames = 20

func (s *session) startFromURL() {
	if s.path == "" && len(s.query) == 0 {
		root, err := s.Logs.Open(s.ctx, "")
		if errors.Is(err, backend.ErrNotFound) {
			return // A start message is to come.
		} else if err == nil {
			s.closeLog(root)
		}
	}
	s.start(&xviz.Start{
		Version:       s.query.Get("version"),
		Profile:       s.query.Get("profile"),
		SessionType:   xviz.SessionType(strings.ToUpper(s.query.Get("session_type"))),
		MessageFormat: s.query.Get("message_format"),
		Log:           s.query.Get("log"),
	})
}

func (s *session) startFromMessage(m *xviz.Start) {
	s.closeView()
	s.start(m)
}

func (s *session) start(m *xviz.Start) {
	if err := s.open(m); err != nil && s.ctx.Err() == nil {
		s.Log.Info("session refused", "peer", s.peer, "error", err)
		s.refuse(err)
		s.end(websocket.ClosePolicyViolation, "the session cannot start")
	}
}

func (s *session) open(m *xviz.Start) error {
	format, err := s.checkStart(m)
	if err != nil {
		return err
	}
	name, log, err := s.findLog(cmp.Or(m.Log, s.query.Get("log")))
	if err != nil {
		return err
	}
	entry := log.Entry()
	v := &view{name: name, log: log, format: format, kind: cmp.Or(m.SessionType, xviz.SessionLog)}
	if m.SessionType == "" && m.Log == "" && s.query.Get("log") == "" && entry.Live {
		v.kind = xviz.SessionLive
	}
	s.view = v
	s.Metrics.open.WithLabelValues(string(v.kind)).Inc()

	profile := cmp.Or(m.Profile, DefaultProfile)
	if _, ok := s.Profiles[profile]; !ok && profile != DefaultProfile {
		known := append(slices.Collect(maps.Keys(s.Profiles)), DefaultProfile)
		err := fmt.Errorf("unsupported profile %.60q: there are %s", profile, listNames(known))
		if entry.Kind != backend.Static || v.kind == xviz.SessionLive {
			return err
		}
		s.refuse(err)
	}
	if err := s.setOptions(v, profile, m.Version == ""); err != nil {
		return err
	}
	s.Log.Debug("session started", "peer", s.peer, "log", name, "type", v.kind, "profile", profile)
	if v.kind == xviz.SessionLive {
		return s.startLive(v)
	}
	return s.sendMetadata(v, v.options)
}

// checkStart returns the session's format.
func (s *session) checkStart(m *xviz.Start) (xviz.Format, error) {
	if major, _, _ := strings.Cut(m.Version, "."); m.Version != "" && major != "2" {
		return 0, fmt.Errorf("unsupported version %.40q: this server speaks XVIZ %s", m.Version, xviz.Version)
	}
	if m.SessionType != "" && m.SessionType != xviz.SessionLog && m.SessionType != xviz.SessionLive {
		return 0, fmt.Errorf("unsupported session_type %.40q: want LOG or LIVE", string(m.SessionType))
	}
	switch {
	case m.MessageFormat != "":
		format, err := xviz.ParseFormat(m.MessageFormat)
		if err != nil {
			return 0, fmt.Errorf("unsupported message_format %.40q: want JSON, BINARY or PBE", m.MessageFormat)
		}
		return format, nil
	case m.Version != "":
		return xviz.JSON, nil
	}
	return s.Format, nil
}

func (s *session) setOptions(v *view, profile string, stock bool) (err error) {
	v.defaults = backend.DefaultOptions()
	v.defaults.Supersede = stock
	v.defaults.Rate = min(v.defaults.Rate, s.Limits.Rate)
	v.defaults.History = min(v.defaults.History, s.Limits.History.Seconds())
	if v.defaults, err = options.Apply(v.defaults, s.Profiles[DefaultProfile], s.Limits); err != nil {
		return err
	}
	if v.options, err = options.Apply(v.defaults, s.Profiles[profile], s.Limits); err != nil {
		return err
	}
	v.options, err = options.ApplyQuery(v.options, s.query, s.Limits)
	return err
}

// findLog opens the log that the path names, or else the named one. Stock loaders
// always name one, so a served folder that is itself a log stands in for any
// unknown name.
func (s *session) findLog(named string) (string, backend.Log, error) {
	// A stock loader does not escape the plus in a name.
	candidates := []string{s.path, named, strings.ReplaceAll(named, " ", "+")}
	candidates = slices.Compact(slices.DeleteFunc(candidates, func(name string) bool { return name == "" }))
	if s.path == "" {
		candidates = append(candidates, "")
	}
	var missing error
	for _, name := range candidates {
		log, err := s.Logs.Open(s.ctx, name)
		if !errors.Is(err, backend.ErrNotFound) {
			return name, log, err
		}
		if missing == nil {
			missing = err
		} else if name == named && name != "" {
			missing = fmt.Errorf("%w; %w", missing, err)
		}
	}
	if s.path != "" || named != "" {
		return "", nil, missing
	}
	name, err := s.onlyOpenSource()
	if err != nil {
		return "", nil, err
	}
	log, err := s.Logs.Open(s.ctx, name)
	return name, log, err
}

func (s *session) onlyOpenSource() (string, error) {
	entries, _ := s.Logs.List(s.ctx) // What cannot be listed cannot be meant.
	var all, open []string
	for _, entry := range entries {
		all = append(all, entry.Name)
		if entry.Live {
			open = append(open, entry.Name)
		}
	}
	switch {
	case len(open) == 1:
		return open[0], nil
	case len(open) > 1:
		return "", fmt.Errorf("no log is named, and several sources are open: %s", listNames(open))
	case len(all) > 0:
		return "", fmt.Errorf("no log is named, and no source is open; the logs are %s", listNames(all))
	}
	return "", errors.New("no log is named, and no source is open")
}

func listNames(names []string) string {
	slices.Sort(names)
	if names = slices.Compact(names); len(names) > listedNames {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:listedNames], ", "), len(names)-listedNames)
	}
	return strings.Join(names, ", ")
}
