// Package xviz holds the messages of XVIZ 2, their JSON, GLB and PBE encodings,
// stream filters, and the folding of updates into a [State].
//
// Times are seconds, lengths metres and angles radians. A field is a pointer
// where its zero differs from its absence.
//
// [Decode] is lenient: it takes what real logs and clients send, and gives it
// the specification's spelling where it can. [Encode] writes what the XVIZ schema
// accepts and stock viewers can draw, but for data that came off the schema.
package xviz
