package dependency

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
	// Streams keep the documents that they use, so the cache only saves fetches.
	cachedDocuments = 16
	cachedFailures  = 4096
)

// Document is a parsed dependency, of which one field is set.
type Document struct {
	Format        *aas.Format
	Configuration *aas.Configuration
}

// Cache fetches and parses dependencies, which never change once they exist.
type Cache struct {
	source Store
	loaded *lru.Cache[Key, Document]
	failed *lru.Cache[Key, error]
}

// NewCache returns an empty cache.
func NewCache(source Store) *Cache {
	// Neither can fail, as the sizes are positive.
	loaded, _ := lru.New[Key, Document](cachedDocuments)
	failed, _ := lru.New[Key, error](cachedFailures)
	return &Cache{source, loaded, failed}
}

// Get asks the source at most once. After a failure, only [Cache.Fetch] asks again.
func (c *Cache) Get(ctx context.Context, key Key) (Document, error) {
	if err, failed := c.failed.Get(key); failed {
		return Document{}, err
	}
	return c.Fetch(ctx, key, firstFetchTime)
}

// Fetch asks the source, unless the document is cached.
func (c *Cache) Fetch(ctx context.Context, key Key, timeout time.Duration) (doc Document, err error) {
	doc, cached := c.loaded.Get(key)
	if !cached {
		fetching, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		if doc, err = c.load(fetching, key); err != nil {
			if ctx.Err() == nil {
				c.failed.Add(key, err)
			}
			return doc, err
		}
		c.loaded.Add(key, doc)
	}
	c.failed.Remove(key)
	return doc, nil
}

func (c *Cache) load(ctx context.Context, key Key) (doc Document, err error) {
	content, err := c.source.Get(ctx, key)
	if err != nil {
		return doc, err
	}
	if key.Type == aas.DependencyFormat {
		doc.Format = new(aas.Format)
		err = doc.Format.Parse(content)
	} else {
		doc.Configuration = new(aas.Configuration)
		err = doc.Configuration.Parse(content)
	}
	if err != nil {
		return Document{}, fmt.Errorf("the document cannot be read: %w", err)
	}
	return doc, nil
}
