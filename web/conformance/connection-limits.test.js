// Goes past each limit on connections, on a server with little memory. The limits are
// lowered, as the defaults would take minutes, and more files than many systems allow.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsCap, startServer, tempDir, waitFor } from './harness.js';
import { stateOf } from './live-tools.js';
import { metric, openSocket } from './session-tools.js';

function startLimited(t, limits) {
  const file = join(tempDir(), 'xvizd.yaml');
  writeFileSync(file, JSON.stringify({ limits }));
  return startServer(t, ['--demo', '--config', file], { memory: 512 << 20 });
}

async function inTurn(count, open) {
  const peers = [];
  while (peers.length < count) peers.push(await open());
  return peers;
}

/** Sends some text on a plain connection, and keeps what comes back. */
async function dial(t, server, text) {
  const socket = connect(server.port, '127.0.0.1');
  const peer = { socket, answer: '' };
  socket.on('data', (data) => {
    peer.answer += data;
  });
  t.after(() => socket.destroy());
  await once(socket, 'connect');
  socket.on('error', () => {}).write(text);
  return peer;
}

async function answerOf(peer) {
  await waitFor('the close', () => peer.socket.closed);
  return peer.answer;
}

const head = (request, ...headers) =>
  [`${request} HTTP/1.1`, 'Host: 127.0.0.1', ...headers, '', ''].join('\r\n');

test('past connections comes 503, and then no answer', needsCap(), async (t) => {
  const server = await startLimited(t, { connections: 500, handshake_time: '5m' });
  const get = async (path) =>
    answerOf(await dial(t, server, head(`GET ${path}`, 'Connection: close')));
  const viewers = await inTurn(500, () => openSocket(t, `${server.ws}/demo-lap?version=2.0.0`));
  assert.match(await get('/api/logs'), /^HTTP\/1.1 503 .*limits\.connections/s);
  assert.match(await get('/healthz'), /^HTTP\/1.1 200 /);

  const silent = await inTurn(200, () => dial(t, server, ''));
  assert.equal(await answerOf(silent.at(-1)), '');
  viewers[0].say('transform_point_in_time', { id: 'still served', query_timestamp: 0 });
  await viewers[0].first('xviz/transform_log_done');

  for (const peer of silent) peer.socket.destroy();
  viewers[0].socket.close();
  await waitFor('room', async () => (await get('/api/logs')).startsWith('HTTP/1.1 200 '));
});

test('headers that never end are cut off at handshake_time', needsCap(), async (t) => {
  const server = await startLimited(t, { handshake_time: '1s', idle_time: '1h' });
  const unfinished = `GET /demo-lap HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: ${'x'.repeat(100 << 10)}`;
  const peers = await inTurn(300, () => dial(t, server, unfinished));
  const trickle = setInterval(() => peers[0].socket.write('x'), 100);
  t.after(() => clearInterval(trickle));
  peers.push(await dial(t, server, ''));
  for (const peer of peers) assert.doesNotMatch(await answerOf(peer), /^HTTP\/1.1 [12]/);
  assert.equal((await fetch(`${server.http}/healthz`)).status, 200);
});

test('peers that fall silent are dropped at idle_time', needsCap(), async (t) => {
  const server = await startLimited(t, { handshake_time: '1h', idle_time: '3s' });
  const healthy = await openSocket(t, `${server.ws}/demo-lap?version=2.0.0`);
  const stalled = await inTurn(10, async () => {
    const viewer = await openSocket(t, `${server.ws}/demo-lap?version=2.0.0&rate=10000`);
    viewer.socket.pause();
    viewer.say('transform_log', { id: 'gigabytes' });
    return viewer;
  });
  const sender = await openSocket(t, `${server.ws}/ingest/rig`, { autoPong: false });
  const halfBody = `${head('POST /ingest/rig', 'Content-Length: 60000000')}{"values":{"a":1}}\n`;
  const posts = await inTurn(100, () => dial(t, server, halfBody));
  const keptAlive = await dial(t, server, head('GET /healthz'));

  await sender.closed();
  for (const post of posts)
    assert.match(await answerOf(post), /^HTTP\/1.1 408 .*limits\.idle_time/s);
  assert.equal(await stateOf(server, 'rig'), undefined);
  assert.match(await answerOf(keptAlive), /^HTTP\/1.1 200 /);
  const dropped = () => metric(server, 'xvizd_dropped_viewers_total');
  await waitFor('the drops', async () => (await dropped()) === stalled.length);
  healthy.say('transform_point_in_time', { id: 'still served', query_timestamp: 0 });
  await healthy.first('xviz/transform_log_done');
});
