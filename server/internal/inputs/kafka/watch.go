package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/xvizd/xvizd/internal/wait"
)

const (
	watchInterval = time.Second
	lookTime      = 5 * time.Second

	// The timestamps that ask for a partition's bounds.
	earliestOffset = -2
	latestOffset   = -1
	readCommitted  = 1
)

// watch keeps asking the brokers where the partitions end. That gives the lag,
// readiness, and the proof that a stream has really been silent. It ends with
// the context, or with the name of a topic that has been deleted and made again.
func (r *Recorder) watch(ctx context.Context, client *kgo.Client) (recreated string) {
	healthySince := time.Now()
	known := map[string]topicInfo{}
	for {
		looking, cancel := context.WithTimeout(ctx, lookTime)
		topics, missing, err := r.describeTopics(looking, client)
		if recreated = noteChanges(client, known, topics); err == nil && recreated == "" {
			err = r.lookAtPartitions(looking, client, healthySince)
		}
		cancel()
		if recreated != "" {
			r.log.Warn("a topic was deleted and made again, and is read from its start; what was unread in the old one is lost", "topic", recreated)
		}
		if recreated != "" || ctx.Err() != nil {
			return recreated
		}
		r.setUnreachable(errors.Join(err, missing))
		r.mu.Lock()
		member := r.member
		r.mu.Unlock()
		if limit := time.Now().Add(-r.options.AbandonAfter); err != nil || !member {
			healthySince = time.Now()
		} else if healthySince.Before(limit) {
			r.left.expire(limit)
		}
		r.recordings.releaseIdle(idleWriterTime)
		if wait.Sleep(ctx, min(watchInterval, r.options.AbandonAfter/4)) != nil {
			return ""
		}
	}
}

func (r *Recorder) setUnreachable(err error) {
	r.mu.Lock()
	was := r.unreachable
	r.unreachable = err
	r.mu.Unlock()
	if err != nil {
		r.warnSparingly("unreachable", "Kafka cannot be read, and is tried again", "brokers", r.options.Brokers, "error", err)
	} else if was != nil {
		r.log.Info("connected to Kafka", "brokers", r.options.Brokers, "topics", r.options.Topics, "group", r.options.Group)
	}
}

// whyUnreachable finds the cause that the client's retries hid behind a time-out.
func whyUnreachable(ctx context.Context, client *kgo.Client, err error) error {
	if !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return err
	}
	pinging, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if cause := client.Ping(pinging); cause != nil && pinging.Err() == nil {
		return cause
	}
	return fmt.Errorf("no broker answered: %w", err)
}

func (r *Recorder) lookAtPartitions(ctx context.Context, client *kgo.Client, healthySince time.Time) error {
	partitions, now := r.owned(), time.Now()
	if len(partitions) == 0 {
		return nil
	}
	starts, err := listOffsets(ctx, client, partitions, earliestOffset)
	if err != nil {
		return err
	}
	ends, err := listOffsets(ctx, client, partitions, latestOffset)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range partitions {
		if end, listed := ends[p.partitionKey]; listed && r.partitions[p.partitionKey] == p {
			records, age := p.observe(starts[p.partitionKey], watermark{end, now, healthySince})
			r.metrics.lagRecords.WithLabelValues(p.labels()...).Set(float64(records))
			r.metrics.lagAge.WithLabelValues(p.labels()...).Set(age.Seconds())
		}
	}
	return nil
}

func listOffsets(ctx context.Context, client *kgo.Client, partitions []*partition, which int64) (map[partitionKey]int64, error) {
	byTopic := map[string][]kmsg.ListOffsetsRequestTopicPartition{}
	for _, p := range partitions {
		asked := kmsg.NewListOffsetsRequestTopicPartition()
		asked.Partition, asked.Timestamp = p.number, which
		byTopic[p.topic] = append(byTopic[p.topic], asked)
	}
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = readCommitted
	for topic, asked := range byTopic {
		request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: topic, Partitions: asked})
	}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return nil, whyUnreachable(ctx, client, err)
	}
	offsets := map[partitionKey]int64{}
	for _, topic := range response.Topics {
		for _, p := range topic.Partitions {
			if err := kerr.ErrorForCode(p.ErrorCode); err != nil {
				return nil, fmt.Errorf("partition %d of %s: %w", p.Partition, topic.Topic, err)
			}
			offsets[partitionKey{topic.Topic, p.Partition}] = p.Offset
		}
	}
	return offsets, nil
}
