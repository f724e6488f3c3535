package kafka

import (
	"errors"

	"github.com/xvizd/xvizd/rta/aas"
)

var errUnknownType = errors.New("the type is not one of the protocol's JSON messages")

// decoder holds the last message of each type. Data messages reuse its memory.
type decoder struct {
	session *aas.Session
	data    aas.Data
	samples aas.Samples
	event   aas.Event
	lap     aas.Lap
}

func (d *decoder) decode(kind aas.Type, value []byte) error {
	switch kind {
	case aas.TypeStart, aas.TypeEnd, aas.TypeSync:
		return nil
	case aas.TypeSession:
		d.session = new(aas.Session)
		return d.session.Parse(value)
	case aas.TypeData:
		return d.data.Parse(value)
	case aas.TypeSamples:
		return d.samples.Parse(value)
	case aas.TypeEvent:
		return d.event.Parse(value)
	case aas.TypeLap:
		return d.lap.Parse(value)
	}
	return errUnknownType
}
