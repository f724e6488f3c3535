package kafka

import (
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestATopicThatIsMadeAgainIsReadFromItsStart(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	n := c.recorder()
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1))
	n.expect("a", "open [] [telemetry/v:[1:1]]")
	c.waitForCommit(0)

	check(t, c.DeleteTopic(topic))
	check(t, c.CreateTopic(topic, 1, nil))
	c.producer = c.client()
	c.send(0, "$start:s-b", sample("b", 5), heartbeat("b", "open"), heartbeat("a", "open"), sample("a", 2))
	n.expect("b", "open [] [telemetry/v:[5:5]]")
	n.expect("a", "open [partial:true] [telemetry/v:[1:1 2:2]]")
	n.expectLog("deleted and made again")
	c.waitForCommit(0)
	eventually(t, "<nil>", n.readiness)
}

func TestAnOffsetOfAnEarlierTopicIsIgnored(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1), sample("a", 2))
	stale := kmsg.NewOffsetCommitRequestTopicPartition()
	stale.Offset, stale.Metadata = 3, new((&checkpoint{topicID: "earlier"}).metadata())
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group = defaultGroup
	request.Topics = []kmsg.OffsetCommitRequestTopic{{
		Topic: topic, TopicID: c.TopicInfo(topic).TopicID, Partitions: []kmsg.OffsetCommitRequestTopicPartition{stale},
	}}
	_, err := request.RequestWith(t.Context(), c.producer)
	check(t, err)
	until(t, "the stale offset is there", func() bool { return c.committed(0) == 3 })

	c.recorder().expect("a", "open [] [telemetry/v:[1:1 2:2]]")
}

func TestDeniedFetchesFailReadiness(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	n := c.recorder()
	eventually(t, "<nil>", n.readiness)
	denial := c.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	c.send(0, "$start:s-a", heartbeat("a", "open"))
	want := "kafka: partition 0 of telemetry cannot be read: " + kerr.TopicAuthorizationFailed.Error()
	eventually(t, want, n.readiness)
	until(t, "the client asks again", func() bool { return denial.Hits() > 2 })
	eventually(t, want, n.readiness)

	denial.Remove()
	c.send(0, sample("a", 1))
	n.expect("a", "open [] [telemetry/v:[1:1]]")
	eventually(t, "<nil>", n.readiness)
}
