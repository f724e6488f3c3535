// Goes past each limit on incoming data, at its default, on a server with little memory.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import protobuf from 'protobufjs';
import { needsCap, startServer, tempDir, waitFor } from './harness.js';
import { push, recorded, samplesOf, sceneMetadata, sceneUpdate, stateOf } from './live-tools.js';
import { openSocket } from './session-tools.js';

const MiB = 1 << 20;
const cap = { memory: 512 * MiB };
const sample = (time, value) => JSON.stringify({ time, values: { a: value } });
const channels = (first, count) =>
  `{"time":2,"values":{${Array.from({ length: count }, (_, i) => `"c${first + i}":1`)}}}`;
/** Parts that add up to more than the server's memory. */
const flood = (text) => Array(600).fill(Buffer.from(text.repeat(MiB / text.length)));

async function post(server, name, request) {
  const url = `${server.http}/ingest/${name}`;
  return (await fetch(url, { method: 'POST', ...request })).json();
}

async function sendInParts(t, server, name, parts) {
  const peer = await openSocket(t, `${server.ws}/ingest/${name}`, {
    generateMask: (mask) => mask.fill(0), // This spares the client a copy of each part.
  });
  for (const [i, part] of parts.entries()) peer.socket.send(part, { fin: i === parts.length - 1 });
  return waitFor('the answer', () => peer.messages[0]);
}

function assertRefused(answer, status, limit) {
  assert.equal(answer.status, status, answer.error);
  assert.match(answer.error, new RegExp(`\\b${limit}\\b`));
}

test('a body of samples past a limit is refused whole', needsCap(), async (t) => {
  const server = await startServer(t, [], cap);
  const send = (body, headers) => post(server, 'rig', { body, headers });
  const inflating = () => Buffer.concat(Array(600).fill(gzipSync(flood(sample(2, 2))[0])));
  const excesses = [
    ['ingest_bytes', 'a large body', () => send(Buffer.alloc(65 * MiB, sample(2, 2)))],
    [
      'ingest_bytes',
      'a body that inflates',
      () => send(inflating(), { 'content-encoding': 'gzip' }),
    ],
    ['ingest_bytes', 'a large message', (t) => sendInParts(t, server, 'rig', flood(sample(2, 2)))],
    ['ingest_items', 'many events', () => send('{"time":2,"event":"e"}'.repeat(2_000_000))],
    ['channels', 'many channels', () => send(channels(0, 1_000_000))],
    ['channels', 'one channel too many', () => send(channels(0, 200_000))],
  ];
  await push(server, 'rig', sample(1, 1));
  for (const [limit, what, exceed] of excesses) {
    await t.test(what, async (t) => assertRefused(await exceed(t), 413, limit));
  }
  await push(server, 'rig', sample(3, 3));
  const sets = await recorded(server, 'rig');
  assert.deepEqual(samplesOf(sets, 'a'), [
    [1, 1],
    [3, 3],
  ]);
  assert.deepEqual(samplesOf(sets, 'c0'), []);
});

test('a frame past a limit costs only itself', needsCap(), async (t) => {
  const folder = tempDir();
  writeFileSync(join(folder, '1-frame.json'), sceneMetadata);
  for (const n of [2, 3, 4]) writeFileSync(join(folder, `${n}-frame.json`), sceneUpdate(n, n));
  truncateSync(join(folder, '3-frame.json'), 600 * MiB);
  const server = await startServer(t, ['-d', folder], cap);

  await t.test('stored', async (t) => {
    const peer = await openSocket(t, `${server.ws}/?version=2.0.0&session_type=LOG`);
    peer.say('transform_log', { id: 'all' });
    await peer.first('xviz/transform_log_done');
    assert.match((await peer.first('xviz/error')).message, /3-frame\.json.*\bframe_bytes\b/);
    const sets = peer.messages.flatMap(({ data }) => data.updates ?? []);
    assert.deepEqual(
      sets.map((set) => set.timestamp),
      [2, 4],
    );
  });

  await t.test('pushed', async (t) => {
    await push(server, 'robot', sceneMetadata);
    const large = [sceneUpdate(1, 1).slice(0, -1), ...flood(' '), '}'];
    assertRefused(await sendInParts(t, server, 'robot', large), 413, 'frame_bytes');
    const many = sceneUpdate(1, 1).repeat(200_000);
    assertRefused(await post(server, 'robot', { body: many }), 413, 'ingest_items');
    await push(server, 'robot', sceneUpdate(2, 2));
    assert.deepEqual(
      (await recorded(server, 'robot')).map((set) => set.timestamp),
      [2],
    );
  });
});

for (const [kind, body] of [
  ['samples', sample(1, 1)],
  ['XVIZ', sceneMetadata],
]) {
  test(
    `a session of ${kind} past open_sessions must wait for one to end`,
    needsCap(),
    async (t) => {
      const server = await startServer(t, [], cap);
      for (let i = 0; i < 256; i++) await push(server, `rig-${i}`, body);
      assertRefused(await post(server, 'extra', { body }), 429, 'open_sessions');
      assert.equal(await stateOf(server, 'extra'), undefined);
      await push(server, 'rig-0', body);
      await fetch(`${server.http}/ingest/rig-0`, { method: 'DELETE' });
      await push(server, 'extra', body);
    },
  );
}

/** An RTA chunk whose LZ4 block is one zero, repeated to about `size` bytes. */
function inflatingChunk(size, statedSize) {
  const run = Buffer.alloc(Math.floor(size / 255), 255);
  const block = Buffer.concat([Buffer.from([0x1f, 0, 1, 0]), run, Buffer.from([0, 0x10, 0])]);
  const fields = { 4: 1, 5: statedSize ?? 255 * run.length + 21, 6: block.length };
  const writer = protobuf.Writer.create();
  for (const [field, value] of Object.entries(fields)) writer.uint32(field << 3).int32(value);
  const header = writer.finish();
  return Buffer.concat([Buffer.from([header.length, 0, 0, 0]), header, block]);
}

async function startService(t, chunk) {
  const session = {
    identity: 'car',
    identifier: 'car',
    state: 'closed',
    timestamp: '2021-05-04T11:50:55Z',
    startTimestamp: '2021-05-04T11:50:55Z',
    endTimestamp: '2021-05-04T11:51:04Z',
    configBindings: [{ identifier: 'c', channelOffset: 0 }],
  };
  const app = {
    channels: [{ id: 1, source: 'timestamped' }],
    parameters: [{ id: 'v:ecu', name: 'v', desc: 'v', conv: '', channels: [1] }],
  };
  const service = createServer((request, response) => {
    const [route, id, , kind] = new URL(request.url, 'http://service').pathname.split('/').slice(3);
    if (route === 'configs') {
      response.setHeader('content-type', 'application/vnd.mat.config+json');
      response.end(JSON.stringify({ ecu: app }));
    } else if (kind) response.end(kind === 'timestamped' ? chunk : '');
    else response.end(JSON.stringify(id ? session : { sessions: [session] }));
  }).listen(0, '127.0.0.1');
  await once(service, 'listening');
  t.after(() => service.close().closeAllConnections());
  return `http://127.0.0.1:${service.address().port}`;
}

for (const [what, statedSize, reason] of [
  ['past decompressed_bytes', undefined, /over the limit of 16777216.*limits\.decompressed_bytes/],
  ['that understates its size', 100, /its header says 100\b/],
]) {
  test(`an RTA block ${what} is refused unexpanded`, needsCap(), async (t) => {
    const service = await startService(t, inflatingChunk(1000 * MiB, statedSize));
    const server = await startServer(t, ['--rta', service], cap);
    const peer = await openSocket(t, `${server.ws}/car?version=2.0.0`);
    peer.say('transform_log', { id: 'all' });
    await peer.first('xviz/transform_log_done');
    await waitFor('the refusal in the log', () => reason.test(server.log()));
    assert.equal((await fetch(`${server.http}/healthz`)).status, 200);
  });
}
