package kafka

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

type topicInfo struct {
	// id is empty on brokers before Kafka 2.8.
	id         string
	partitions int
}

func idsDiffer(a, b string) bool { return a != "" && b != "" && a != b }

// describeTopics asks the brokers about the recorder's topics. missing says which cannot be read.
func (r *Recorder) describeTopics(ctx context.Context, client *kgo.Client) (topics map[string]topicInfo, missing, err error) {
	request := kmsg.NewPtrMetadataRequest()
	for _, name := range r.options.Topics {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &name})
	}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return nil, nil, whyUnreachable(ctx, client, err)
	}
	topics = map[string]topicInfo{}
	for _, topic := range response.Topics {
		if topic.Topic == nil {
			continue
		}
		name, info := *topic.Topic, topicInfo{partitions: len(topic.Partitions)}
		if err := kerr.ErrorForCode(topic.ErrorCode); errors.Is(err, kerr.UnknownTopicOrPartition) {
			missing = errors.Join(missing, fmt.Errorf("topic %q does not exist yet", name))
		} else if err != nil {
			missing = errors.Join(missing, fmt.Errorf("topic %q: %w", name, err))
		} else if topic.TopicID != [16]byte{} {
			info.id = hex.EncodeToString(topic.TopicID[:])
		}
		topics[name] = info
	}
	return topics, missing, nil
}

// noteChanges updates known, and names a topic that has been made again. It tells
// the client of new topics and partitions, which would take it minutes to notice.
func noteChanges(client *kgo.Client, known, topics map[string]topicInfo) (recreated string) {
	for name, now := range topics {
		before, seen := known[name]
		if idsDiffer(before.id, now.id) {
			return name
		}
		if seen && before.partitions != now.partitions {
			client.ForceMetadataRefresh()
		}
		// A deleted topic keeps its id here, to be compared with its successor's.
		known[name] = topicInfo{cmp.Or(now.id, before.id), now.partitions}
	}
	return ""
}
