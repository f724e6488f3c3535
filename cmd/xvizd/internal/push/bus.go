package push

import (
	"fmt"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/internal/can"
)

// bus decodes candump's lines into the channels that an import of them has.
type bus struct {
	report  *reporter
	parser  can.Candump
	decoder *can.Decoder
	signals map[signalKey]*signal
	values  members
}

type signalKey struct{ source, signal int }

type signal struct {
	channel string
	// labelled says that a value has had a label, so that there is a channel of labels to keep up.
	labelled bool
}

func newBus(files []string, report *reporter) (*bus, error) {
	databases, err := can.Load(files)
	if err != nil {
		return nil, err
	}
	for _, database := range databases {
		for _, warning := range database.Warnings {
			report.note("warning: %s: %s", database.Name, warning)
		}
	}
	return &bus{report: report, decoder: can.NewDecoder(databases), signals: map[signalKey]*signal{}}, nil
}

// line returns nothing for a frame that no DBC describes.
func (b *bus) line(text []byte) ([]byte, error) {
	frame, err := b.parser.Parse(text)
	if err != nil || frame.Kind != can.DataFrame {
		return nil, err
	}
	source, values := b.decoder.Decode(frame)
	if source == nil || len(values) == 0 {
		const soon = 1000
		if b.decoder.Frames == soon && b.decoder.Decoded == 0 {
			b.report.note("warning: no DBC describes any of the first %d frames", soon)
		}
		return nil, nil
	}
	var units members
	b.values = b.values[:0]
	for _, v := range values {
		key := signalKey{source.Index, v.Signal.Index}
		s := b.signals[key]
		if s == nil {
			s = &signal{channel: source.Channel(v.Signal)}
			if b.signals[key] = s; v.Signal.Unit != "" && !v.Signal.Enumeration {
				units = units.text(s.channel, v.Signal.Unit)
			}
		}
		b.add(s, v)
	}
	return sampleLine(time.Unix(0, frame.Time).UTC().AppendFormat(nil, `"`+time.RFC3339Nano+`"`), b.values, units), nil
}

func (b *bus) add(s *signal, v can.Value) {
	label, labelled := v.Label()
	if v.Signal.Enumeration {
		if !labelled {
			label = strconv.FormatInt(int64(v.Raw), 10)
		}
		b.values = b.values.text(s.channel, label)
		return
	}
	b.values = b.values.number(s.channel, v.Number())
	if s.labelled = s.labelled || labelled; s.labelled {
		b.values = b.values.text(s.channel+" (text)", label)
	}
}

func (b *bus) finish() error {
	for _, warning := range b.decoder.Warnings() {
		b.report.note("warning: %s", warning)
	}
	if b.decoder.Frames > 0 && b.decoder.Decoded == 0 {
		return fmt.Errorf("no DBC describes any of the %d frames", b.decoder.Frames)
	}
	b.report.note("decoded %d of %d frames", b.decoder.Decoded, b.decoder.Frames)
	return nil
}
