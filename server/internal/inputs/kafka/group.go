package kafka

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/xvizd/xvizd/internal/wait"
)

const (
	// commitInterval is about the most that a crash makes the next owner read again.
	commitInterval = 500 * time.Millisecond
	// leaveTimeout bounds a last commit, and leaving the group, when no broker answers.
	leaveTimeout = 3 * time.Second
	// pauseAfter is how long one slow partition may keep the others waiting before it is paused.
	pauseAfter = time.Second
)

func (k partitionKey) asMap() map[string][]int32 { return map[string][]int32{k.topic: {k.number}} }

func (k partitionKey) labels() []string { return []string{k.topic, strconv.Itoa(int(k.number))} }

func (r *Recorder) owned() []*partition {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.partitions))
}

// poll hands one round of fetches to their partitions.
func (r *Recorder) poll(ctx context.Context, client *kgo.Client) {
	// The time-out lets paused partitions be looked at when nothing else comes.
	polling, cancel := context.WithTimeout(ctx, pauseAfter)
	defer cancel()
	client.PollFetches(polling).EachPartition(func(fetched kgo.FetchTopicPartition) {
		r.mu.Lock()
		p := r.partitions[partitionKey{fetched.Topic, fetched.Partition}]
		r.mu.Unlock()
		if p != nil && len(fetched.Records) > 0 {
			p.enqueue(fetched.Records, fetched.LogStartOffset)
		}
		if large, ok := errors.AsType[*kgo.ErrDecompressTooLarge](fetched.Err); ok {
			r.skipRecord(fetched.Topic, badSize, large, "partition", large.Partition, "offset", large.Offset)
			client.SetOffsets(map[string]map[int32]kgo.EpochOffset{fetched.Topic: {large.Partition: {Epoch: large.Epoch, Offset: large.NextOffset}}})
		} else if fetched.Err != nil && !errors.Is(fetched.Err, polling.Err()) {
			r.warnSparingly("fetch", "reading from Kafka failed, and is tried again", "topic", fetched.Topic, "error", fetched.Err)
			if p != nil {
				p.setFetchError(fetched.Err)
			}
		}
	})
	client.AllowRebalance()

	waiting, cancel := context.WithTimeout(ctx, pauseAfter)
	defer cancel()
	for _, p := range r.owned() {
		p.throttle(waiting, client)
	}
}

// throttle waits for room in the queue, and otherwise stops fetching until there is some.
func (p *partition) throttle(ctx context.Context, client *kgo.Client) {
	for !p.paused && p.queueFull() && ctx.Err() == nil {
		select {
		case <-p.room:
		case <-ctx.Done():
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if queueFull := p.queued >= queueBytes; queueFull && !p.paused {
		p.paused = true
		client.PauseFetchPartitions(p.asMap())
	} else if !queueFull && p.paused {
		p.paused = false
		client.ResumeFetchPartitions(p.asMap())
	}
}

func (r *Recorder) onAssigned(context.Context, *kgo.Client, map[string][]int32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.member = true
}

// onOffsetsFetched starts the partitions that have been assigned, before their first fetch.
func (r *Recorder) onOffsetsFetched(ctx context.Context, client *kgo.Client, response *kmsg.OffsetFetchResponse) error {
	topics, _, err := r.describeTopics(ctx, client)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, group := range response.Groups {
		for _, topic := range group.Topics {
			for _, offset := range topic.Partitions {
				key := partitionKey{topic.Topic, offset.Partition}
				if r.closing || r.partitions[key] != nil || offset.ErrorCode != 0 {
					continue
				}
				from := &checkpoint{EpochOffset: kgo.EpochOffset{Epoch: offset.LeaderEpoch, Offset: offset.Offset}}
				if offset.Metadata != nil {
					from.streams, from.topicID = parseMetadata(*offset.Metadata)
				}
				if idsDiffer(from.topicID, topics[key.topic].id) {
					r.log.Warn("an offset was committed for an earlier topic of this name, and is ignored", "topic", key.topic, "partition", key.number)
					from = &checkpoint{EpochOffset: kgo.EpochOffset{Epoch: -1, Offset: -1}}
				}
				from.topicID = topics[key.topic].id
				r.log.Info("taking a partition", "topic", key.topic, "partition", key.number, "offset", from.Offset, "streams", len(from.streams))
				r.partitions[key] = startPartition(r.shared, key, from)
			}
		}
	}
	return nil
}

// adjustOffsets makes the client start from the beginning wherever onOffsetsFetched has.
func (r *Recorder) adjustOffsets(_ context.Context, offsets map[string]map[int32]kgo.Offset) (map[string]map[int32]kgo.Offset, error) {
	for _, p := range r.owned() {
		p.mu.Lock()
		if _, starting := offsets[p.topic][p.number]; starting && p.fetched < 0 {
			offsets[p.topic][p.number] = kgo.NewOffset().AtStart()
		}
		p.mu.Unlock()
	}
	return offsets, nil
}

func among(partitions map[string][]int32) func(partitionKey) bool {
	return func(key partitionKey) bool { return slices.Contains(partitions[key.topic], key.number) }
}

func (r *Recorder) onRevoked(_ context.Context, client *kgo.Client, revoked map[string][]int32) {
	r.release(client, true, among(revoked))
}

func (r *Recorder) onLost(_ context.Context, client *kgo.Client, lost map[string][]int32) {
	r.mu.Lock()
	r.member = false
	r.mu.Unlock()
	r.release(client, false, among(lost))
}

// release gives partitions up. What is still queued is left for their next owner.
func (r *Recorder) release(client *kgo.Client, commit bool, chosen func(partitionKey) bool) {
	r.releasing.Lock()
	defer r.releasing.Unlock()
	var leaving []*partition
	r.mu.Lock()
	for key, p := range r.partitions {
		if chosen(key) {
			p.cancel()
			leaving = append(leaving, p)
			delete(r.partitions, key)
			r.metrics.lagRecords.DeleteLabelValues(key.labels()...)
			r.metrics.lagAge.DeleteLabelValues(key.labels()...)
		}
	}
	r.mu.Unlock()
	for _, p := range leaving {
		<-p.stopped
	}
	if commit {
		r.commit(context.Background(), client, leaving)
	}
	for _, p := range leaving {
		r.log.Info("giving up a partition", "topic", p.topic, "partition", p.number)
		p.leave(r.left)
		// A pause would outlast the assignment. With nothing queued, there is no other.
		p.mu.Lock()
		p.queue, p.queued = nil, 0
		client.ResumeFetchPartitions(p.asMap())
		p.mu.Unlock()
	}
}

func (r *Recorder) keepCommitting(ctx context.Context, client *kgo.Client) {
	for wait.Sleep(ctx, commitInterval) == nil {
		r.commit(ctx, client, r.owned())
	}
}

// commit may fail, as the next makes up for it; at worst some records are read twice.
func (r *Recorder) commit(ctx context.Context, client *kgo.Client, partitions []*partition) {
	checkpoints, offsets := map[partitionKey]*checkpoint{}, map[string]map[int32]kgo.EpochOffset{}
	for _, p := range partitions {
		if c := p.uncommitted(); c != nil {
			if offsets[p.topic] == nil {
				offsets[p.topic] = map[int32]kgo.EpochOffset{}
			}
			checkpoints[p.partitionKey], offsets[p.topic][p.number] = c, c.EpochOffset
		}
	}
	if len(checkpoints) == 0 {
		return
	}
	committing, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	err := sendCommit(committing, client, offsets, func(key partitionKey) string { return checkpoints[key].metadata() })
	if errors.Is(err, kerr.OffsetMetadataTooLarge) {
		r.warnSparingly("metadata", "the broker's offset.metadata.max.bytes is under 4096, so sessions that change recorder are marked as partial")
		err = sendCommit(committing, client, offsets, func(partitionKey) string { return "" })
	}
	if err != nil {
		if ctx.Err() == nil && !errors.Is(err, kerr.RebalanceInProgress) {
			r.warnSparingly("commit", "offsets could not be committed, and are tried again", "error", err)
		}
		return
	}
	for _, p := range partitions {
		if c := checkpoints[p.partitionKey]; c != nil {
			p.mu.Lock()
			p.committed = c
			p.mu.Unlock()
		}
	}
}

func sendCommit(ctx context.Context, client *kgo.Client, offsets map[string]map[int32]kgo.EpochOffset, metadata func(partitionKey) string) (failure error) {
	ctx = kgo.PreCommitFnContext(ctx, func(request *kmsg.OffsetCommitRequest) error {
		for _, topic := range request.Topics {
			for i, p := range topic.Partitions {
				topic.Partitions[i].Metadata = new(metadata(partitionKey{topic.Topic, p.Partition}))
			}
		}
		return nil
	})
	client.CommitOffsetsSync(ctx, offsets, func(_ *kgo.Client, _ *kmsg.OffsetCommitRequest, response *kmsg.OffsetCommitResponse, err error) {
		if failure = err; err != nil {
			return
		}
		for _, topic := range response.Topics {
			for _, p := range topic.Partitions {
				failure = errors.Join(failure, kerr.ErrorForCode(p.ErrorCode))
			}
		}
	})
	return failure
}
