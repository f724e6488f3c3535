import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { startServer, waitFor } from './harness.js';
import { big, parseChunks, RtaClient, SUBPROTOCOL, samplesOf } from './rta-client.js';

const T = 1620129055;
const ns = (seconds) => BigInt(seconds) * 1_000_000_000n;
const counting = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

async function push(server, name, lines) {
  const body = lines.map((line) => JSON.stringify(line)).join('\n');
  const response = await fetch(`${server.http}/ingest/${name}`, { method: 'POST', body });
  assert.equal(response.status, 200, await response.text());
}

const end = (server, name) => fetch(`${server.http}/ingest/${name}`, { method: 'DELETE' });

test("this client reads the specification's example", () => {
  const example =
    '19000000 0880d883d9d5b2edfb2c 1080e8888743 1a0110 2001 2832 3034 f023 0a30 0810 11007690adcada7b16' +
    '188094ebdc03 2203000405 2a18 6666666666662940 CDCCCCCCCCCC2D40 3333333333333540';
  const [chunk] = parseChunks(Buffer.from(example.replaceAll(' ', ''), 'hex'), 'timestamped');
  assert.deepEqual([chunk.start, chunk.end], [ns(T), ns(T + 9)]);
  assert.deepEqual(samplesOf('timestamped', chunk.items[0], new Map([[16, {}]])), [
    { channel: 16, time: ns(T), value: 12.7 },
    { channel: 16, time: ns(T + 4), value: 14.9 },
    { channel: 16, time: ns(T + 9), value: 21.2 },
  ]);
});

test('chunks hold exactly what was pushed, within the limits, and keep their bounds', async (t) => {
  const server = await startServer(t);
  const client = new RtaClient(server.http);
  const lines = counting(0, 29_999).map((i) => ({
    time: (T * 1000 + i) / 1000,
    values: { fast: Math.sin(i) },
  }));
  await push(server, 'run', [
    ...lines,
    { time: T + 2, event: 'pit in' },
    { time: T + 5000, values: { fast: 7 } },
  ]);
  await end(server, 'run');

  const channels = await client.channels(await client.session('run'));
  const [id] = channels.keys();
  const chunks = await client.chunks('run', 'timestamped', id.toString(16));
  const samples = chunks.flatMap((chunk, i) => {
    const held = chunk.items.flatMap((item) => samplesOf('timestamped', item, channels));
    assert.deepEqual(
      [chunk.start, chunk.end, chunk.channels],
      [held[0].time, held.at(-1).time, [id]],
    );
    assert.ok(
      chunk.size <= 65536 &&
        chunk.end - chunk.start <= ns(100) &&
        chunk.start > (chunks[i - 1]?.end ?? 0n),
    );
    assert.ok(chunk.items.every((item) => item.deltas.length <= 128));
    return held;
  });
  assert.deepEqual(samples, [
    ...lines.map((line, i) => ({
      channel: id,
      time: ns(T) + BigInt(i) * 1_000_000n,
      value: line.values.fast,
    })),
    { channel: id, time: ns(T + 5000), value: 7 },
  ]);

  const bounds = (list) => list.map((chunk) => [chunk.start, chunk.end]);
  const range = { start: chunks[1].end, end: chunks[2].start };
  assert.deepEqual(
    bounds(await client.chunks('run', 'timestamped', '-', range)),
    bounds(chunks.slice(1, 3)),
  );
  assert.deepEqual(await client.chunks('run', 'periodic', '-'), []);
  const [{ items }] = await client.chunks('run', 'events');
  assert.deepEqual([items.length, items[0].text, big(items[0].time)], [1, 'pit in', ns(T + 2)]);
});

test('every channel of the demo lap comes on the route that its configuration names', async (t) => {
  const client = new RtaClient((await startServer(t, ['--demo'])).http);
  const channels = await client.channels(await client.session('demo-lap'));
  const seen = new Set();
  for (const kind of ['timestamped', 'periodic', 'row']) {
    for (const item of (await client.chunks('demo-lap', kind, '-')).flatMap(
      (chunk) => chunk.items,
    )) {
      const [{ channel }] = samplesOf(kind, item, channels);
      assert.equal(channels.get(channel).source, kind);
      if (kind === 'periodic')
        assert.equal(big(item.interval), BigInt(channels.get(channel).interval));
      seen.add(channel);
    }
  }
  assert.ok(channels.size > 10);
  assert.deepEqual(seen, new Set(channels.keys()));
});

test('the stream refuses with 400 and 406, and closes quietly on what is not open', async (t) => {
  const server = await startServer(t, ['--demo']);
  const client = new RtaClient(server.http);
  assert.equal((await fetch(`${client.base}/sessions/demo-rig/stream`)).status, 400);
  const [error] = await once(client.socket('demo-rig', ['other']), 'error');
  assert.match(error.message, /406/);
  for (const identity of ['nobody', 'demo-lap']) {
    const stream = await client.stream(t, identity);
    assert.deepEqual([await stream.closed, stream.bursts], [1000, []]);
  }
  const stream = await client.stream(t, 'demo-rig');
  assert.equal(stream.socket.protocol, SUBPROTOCOL);
  stream.socket.close(1000);
  assert.equal(await stream.closed, 1000);
});

test('the stream sends the session, then ranges, then only what is subscribed to', async (t) => {
  const server = await startServer(t);
  const client = new RtaClient(server.http);
  const line = (i) => ({ time: T + i, values: { a: i, b: -i } });
  await push(server, 'rig', counting(0, 9).map(line));
  const began = performance.now();
  const stream = await client.stream(t, 'rig');
  for (const i of counting(10, 49)) await push(server, 'rig', [{ ...line(i), event: 'unwanted' }]);
  await waitFor('the range', () =>
    stream.all('range').some((range) => big(range.end) === ns(T + 49)),
  );
  const kinds = stream.bursts.map((burst) => burst.data.map((data) => data.kind).join());
  assert.deepEqual(kinds.slice(0, 2), ['session', 'range']);
  assert.deepEqual(new Set(kinds), new Set(['session', 'range']));
  assert.ok(stream.all('range').length <= 1 + (performance.now() - began) / 100);

  const first = JSON.parse(stream.all('session')[0]);
  let channels = await client.channels(first);
  const valuesOf = (name) => {
    const samples = stream
      .all('timestamped')
      .flatMap((item) => samplesOf('timestamped', item, channels));
    return [
      ...new Set(samples.filter((s) => channels.get(s.channel).name === name).map((s) => s.value)),
    ];
  };
  stream.subscribe({
    channels: [...channels.keys()].filter((id) => channels.get(id).name === 'a'),
  });
  await waitFor('back-fill', () => valuesOf('a').includes(49));
  await push(server, 'rig', counting(50, 20_000).map(line));
  await waitFor('live data', () => valuesOf('a').includes(20_000));
  assert.deepEqual(
    [valuesOf('a'), valuesOf('b'), stream.all('event')],
    [counting(47, 20_000), [], []],
  );
  const largest = Math.max(...stream.bursts.map((burst) => burst.size));
  assert.ok(largest > 60_000 && largest <= 65_536, `the largest burst has ${largest} bytes`);

  stream.subscribe({ all: true, events: true });
  await waitFor('the wider subscription', () => valuesOf('b').length);
  await push(server, 'rig', [{ time: T + 20_001, values: { c: 1 }, event: 'wanted' }]);
  await end(server, 'rig');
  assert.equal(await stream.closed, 1000);
  const last = JSON.parse(stream.bursts.at(-1).data.at(-1).session);
  assert.deepEqual([first.state, last.state], ['open', 'closed']);
  assert.deepEqual(await client.channels(first), channels, 'a published configuration changed');
  channels = await client.channels(last);
  assert.deepEqual(
    [valuesOf('c'), new Set(stream.all('event').map((e) => e.text))],
    [[1], new Set(['wanted'])],
  );
});
