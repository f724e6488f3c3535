package options

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	jsonpatch "github.com/evanphx/json-patch/v5"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// maxDepth is that of /position/x and /streams/0. Only /derive/NAME/formula and its unit lie deeper.
const maxDepth = 2

// Reconfigure returns the options after a reconfigure message. An option that the
// message removes, or that a FULL one omits, goes back to its value in defaults.
func Reconfigure(current, defaults backend.Options, m *xviz.Reconfigure, bounds limits.Limits) (backend.Options, error) {
	updated, err := patch(current, m, bounds)
	if _, grew := errors.AsType[*jsonpatch.AccumulatedCopySizeError](err); grew || int64(len(updated)) > bounds.PatchBytes {
		err = fmt.Errorf("the options would be over the limit of %d bytes (limits.patch_bytes)", bounds.PatchBytes)
	}
	if err != nil {
		return current, fmt.Errorf("config_update: %.300s", err.Error())
	}
	var document map[string]any
	if json.Unmarshal(updated, &document) != nil || document == nil {
		return current, errors.New("config_update: the options must be an object, with numbers in range")
	}
	defaults.Query = current.Query
	next, err := apply(defaults, document, bounds)
	if err != nil {
		return current, fmt.Errorf("config_update: %w", err)
	}
	for name, d := range next.Derive {
		if was := current.Derive[name]; was.Formula == d.Formula {
			d.Optional = was.Optional
			next.Derive[name] = d
		}
	}
	return next, nil
}

func patch(current backend.Options, m *xviz.Reconfigure, bounds limits.Limits) (_ []byte, err error) {
	defer func() {
		if recover() != nil { // The library panics on some comparisons with null.
			err = errors.New("the patch cannot be applied: check its null and missing values")
		}
	}()
	if m.UpdateType == xviz.Full {
		return m.ConfigUpdate, nil
	}
	if current.Streams == nil {
		current.Streams = []string{} // So that a patch can add to /streams/-.
	}
	if current.Derive == nil {
		current.Derive = map[string]backend.Derived{}
	}
	document, err := json.Marshal(current)
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(m.ConfigUpdate), []byte("[")) {
		return jsonpatch.MergePatch(document, m.ConfigUpdate)
	}
	operations, err := jsonpatch.DecodePatch(m.ConfigUpdate)
	if err != nil {
		return nil, err
	}
	if len(operations) > bounds.PatchOperations {
		return nil, fmt.Errorf("%d operations are over the limit of %d (limits.patch_operations)",
			len(operations), bounds.PatchOperations)
	}
	for _, operation := range operations {
		// Long paths would let copies double the document's depth.
		if path, _ := operation.Path(); strings.Count(strings.TrimPrefix(path, "/derive"), "/") > maxDepth {
			return nil, fmt.Errorf("no option is as deep as the path %.60q", path)
		}
	}
	settings := jsonpatch.NewApplyOptions()
	settings.SupportNegativeIndices = false
	settings.AccumulatedCopySizeLimit = bounds.PatchBytes
	return operations.ApplyWithOptions(document, settings)
}
