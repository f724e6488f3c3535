package kafka

import (
	"context"
	"fmt"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/xvizd/xvizd/rta/aas"
)

const (
	// firstFetchTime is the longest that a partition waits for a document.
	firstFetchTime = 3 * time.Second
	// laterFetchTime holds up no partition, so it can allow for a slow link.
	laterFetchTime = time.Minute
	// Streams keep the documents that they use, so the cache only saves fetches.
	cachedDocuments = 16
	cachedFailures  = 4096
)

// document is a parsed dependency, of which one field is set.
type document struct {
	format        *aas.Format
	configuration *aas.Configuration
}

// documents fetches and parses dependencies, which never change once they exist.
type documents struct {
	source Dependencies
	loaded *lru.Cache[documentKey, document]
	failed *lru.Cache[documentKey, error]
}

func newDocuments(source Dependencies) *documents {
	// Neither can fail, as the sizes are positive.
	loaded, _ := lru.New[documentKey, document](cachedDocuments)
	failed, _ := lru.New[documentKey, error](cachedFailures)
	return &documents{source, loaded, failed}
}

// get asks the source at most once. After a failure, the retrying is the shelf's.
func (d *documents) get(ctx context.Context, key documentKey) (document, error) {
	if err, failed := d.failed.Get(key); failed {
		return document{}, err
	}
	return d.fetch(ctx, key, firstFetchTime)
}

func (d *documents) fetch(ctx context.Context, key documentKey, patience time.Duration) (doc document, err error) {
	doc, cached := d.loaded.Get(key)
	if !cached {
		fetching, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if doc, err = d.load(fetching, key); err != nil {
			if ctx.Err() == nil {
				d.failed.Add(key, err)
			}
			return doc, err
		}
		d.loaded.Add(key, doc)
	}
	d.failed.Remove(key)
	return doc, nil
}

func (d *documents) load(ctx context.Context, key documentKey) (doc document, err error) {
	content, err := d.source.get(ctx, key)
	if err != nil {
		return doc, err
	}
	if key.Type == aas.DependencyFormat {
		doc.format = new(aas.Format)
		err = doc.format.Parse(content)
	} else {
		doc.configuration = new(aas.Configuration)
		err = doc.configuration.Parse(content)
	}
	if err != nil {
		return document{}, fmt.Errorf("the document cannot be read: %w", err)
	}
	return doc, nil
}
