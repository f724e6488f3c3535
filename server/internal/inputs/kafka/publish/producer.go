package publish

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/rta/aas"
)

const (
	// producerBytes is the most that waits for the broker before the publisher does.
	producerBytes = 32 << 20
	// deliveryTime lets a publisher sit out a broker's restart.
	deliveryTime = 2 * time.Minute
	connectTime  = 10 * time.Second
)

// producer sends one stream's records, in order, to one partition.
type producer struct {
	client *kgo.Client
	stream string
	// alive ends with the first record that cannot be delivered.
	alive context.Context
	fail  context.CancelCauseFunc
}

func newProducer(ctx context.Context, options Options, stream string) (*producer, error) {
	connection, err := options.ClientOptions(slog.Default())
	if err != nil {
		return nil, err
	}
	// Kafka's own choice is by the key, which differs with each type of message.
	chosen := options.Partition
	choose := func(_ *kgo.Record, partitions int) int {
		if chosen == nil {
			chosen = new(int(crc32.ChecksumIEEE([]byte(stream)) % uint32(partitions)))
		}
		return *chosen
	}
	client, err := kgo.NewClient(append(connection,
		kgo.DefaultProduceTopic(options.Topic),
		kgo.AllowAutoTopicCreation(),
		kgo.RecordPartitioner(kgo.BasicConsistentPartitioner(func(string) func(*kgo.Record, int) int { return choose })),
		kgo.MaxBufferedBytes(producerBytes),
		kgo.RecordDeliveryTimeout(deliveryTime),
		kgo.UnknownTopicRetries(10),
	)...)
	if err != nil {
		return nil, err
	}
	connecting, cancel := context.WithTimeout(ctx, connectTime)
	defer cancel()
	if err := client.Ping(connecting); err != nil {
		client.Close()
		return nil, fmt.Errorf("connecting to Kafka: %w", err)
	}
	p := &producer{client: client, stream: stream}
	p.alive, p.fail = context.WithCancelCause(context.WithoutCancel(ctx))
	return p, nil
}

// send waits only while much is unsent. Its error may be an earlier record's.
func (p *producer) send(kind aas.Type, value []byte) error {
	if p.alive.Err() == nil {
		p.client.Produce(p.alive, &kgo.Record{Key: aas.Key(kind, p.stream), Value: value}, func(record *kgo.Record, err error) {
			if errors.Is(err, kerr.UnknownTopicOrPartition) {
				p.fail(fmt.Errorf("topic %q does not exist, and the broker does not create topics", record.Topic))
			} else if err != nil {
				p.fail(fmt.Errorf("sending to topic %q: %w", record.Topic, err))
			}
		})
	}
	return context.Cause(p.alive)
}

// flush returns when the broker has every record.
func (p *producer) flush() error {
	// Its only error is the context's.
	_ = p.client.Flush(p.alive)
	return context.Cause(p.alive)
}

func (p *producer) close() {
	p.fail(nil)
	p.client.Close()
}
