import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { startServer, tempDir, waitFor } from './harness.js';

const T = 1766286000;
const counting = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** Pushes samples `first` to `last` of a 100 Hz rig, ten to a request. */
async function push(server, first, last, token) {
  for (let from = first; from <= last; from += 10) {
    const lines = counting(from, Math.min(from + 9, last)).map((i) =>
      JSON.stringify({
        time: (T * 100 + i) / 100,
        values: { count: i, gear: `g${Math.floor(i / 100)}` },
      }),
    );
    const url = `${server.http}/ingest/rig${token ? `?token=${token}` : ''}`;
    assert.equal((await fetch(url, { method: 'POST', body: lines.join('\n') })).status, 200);
    await sleep(5);
  }
}

const end = (server, token = '') =>
  fetch(`${server.http}/ingest/rig?token=${token}`, { method: 'DELETE' });

/** Connects a viewer that asks for every sample. */
async function view(t, server, type) {
  const socket = new WebSocket(
    `${server.ws}/rig?version=2.0.0&session_type=${type}&samples=all&history=60`,
  );
  t.after(() => socket.terminate());
  const viewer = { socket, counts: [], gears: [], states: [], errors: [], done: false };
  socket.on('message', (text) => {
    const { type, data } = JSON.parse(text);
    if (type === 'xviz/metadata') viewer.states.push(data.log_info.state);
    if (type === 'xviz/error') viewer.errors.push(data.message);
    viewer.done ||= type === 'xviz/transform_log_done';
    for (const { streams, values } of (data.updates ?? []).flatMap(
      (update) => update.time_series ?? [],
    )) {
      for (const [i, stream] of streams.entries()) {
        if (stream === '/telemetry/count') viewer.counts.push(values.doubles[i]);
        if (stream === '/telemetry/gear') viewer.gears.push(values.strings[i]);
      }
    }
  });
  await once(socket, 'message');
  return viewer;
}

const reaches = (viewer, count) =>
  waitFor(`sample ${count}`, () => {
    assert.deepEqual(viewer.errors, []);
    return viewer.counts.includes(count);
  });

function assertEverySampleOnce(viewer, last) {
  assert.deepEqual(viewer.errors, []);
  assert.deepEqual(
    viewer.counts.toSorted((a, b) => a - b),
    counting(0, last),
  );
  assert.deepEqual(
    viewer.gears.toSorted(),
    counting(0, last)
      .map((i) => `g${Math.floor(i / 100)}`)
      .toSorted(),
  );
}

async function assertWholeLog(t, server, last) {
  const viewer = await view(t, server, 'LOG');
  viewer.socket.send(JSON.stringify({ type: 'xviz/transform_log', data: { id: 'all' } }));
  await waitFor('the log', () => viewer.done);
  assertEverySampleOnce(viewer, last);
}

const metric = async (server, name) =>
  Number(
    (await (await fetch(`${server.http}/metrics`)).text()).match(
      new RegExp(`^${name}\\S* (\\S+)$`, 'm'),
    )?.[1],
  );
const logs = async (server) =>
  (await (await fetch(`${server.http}/rta/v2/sessions`)).json()).sessions;

test('a chain delivers every sample once while its first server is killed and restarted', async (t) => {
  const data = ['--data', tempDir()];
  let first = await startServer(t, data);
  const second = await startServer(t, ['--rta', first.http]);
  await push(first, 0, 299);
  const viewers = [await view(t, second, 'LIVE'), await view(t, second, 'LIVE')];
  await push(first, 300, 599);
  await reaches(viewers[0], 599);
  await waitFor(
    'one connection for both viewers',
    async () => (await metric(first, 'xvizd_rta_streams')) === 1,
  );

  await push(first, 600, 699);
  await first.stop('SIGKILL');
  // The rig runs on for 13 s of data where the second server cannot see it.
  const unseen = await startServer(t, data);
  await push(unseen, 700, 1999);
  await unseen.stop('SIGKILL');
  first = await startServer(t, [...data, '--port', String(first.port)]);
  await push(first, 2000, 2499);
  await reaches(viewers[0], 2499);
  await push(first, 2500, 2599);
  await end(first);

  for (const viewer of viewers) {
    await waitFor('the change of state', () => viewer.states.at(-1) === 'closed');
    await reaches(viewer, 2599);
    assertEverySampleOnce(viewer, 2599);
    assert.equal(viewer.socket.readyState, WebSocket.OPEN);
  }
  assert.ok((await metric(second, 'xvizd_rta_stream_retries_total')) >= 1);
  await assertWholeLog(t, second, 2599);
});

test('a session that moves between recorders is one log to a viewer node', async (t) => {
  const [a, b] = [await startServer(t), await startServer(t, ['--demo'])];
  const node = await startServer(t, ['--rta', a.http, '--rta', b.http]);
  await push(a, 0, 299);
  assert.deepEqual((await logs(node)).map((s) => s.identity).toSorted(), [
    'demo-lap',
    'demo-rig',
    'rig',
  ]);
  const viewer = await view(t, node, 'LIVE');
  await push(a, 300, 499);
  await push(b, 450, 999);
  await reaches(viewer, 999);
  await push(a, 1000, 1199);
  await reaches(viewer, 1199);
  await push(b, 1200, 1299);
  await end(b);
  await waitFor('the change of state', () => viewer.states.at(-1) === 'closed');
  await reaches(viewer, 1299);
  assertEverySampleOnce(viewer, 1299);
  await assertWholeLog(t, node, 1299);
});

test('a viewer stays with a session whose recorder dies and is replaced', async (t) => {
  const [a, b] = [await startServer(t), await startServer(t)];
  const node = await startServer(t, ['--rta', a.http, '--rta', b.http]);
  await push(a, 0, 99);
  const viewer = await view(t, node, 'LIVE');
  await reaches(viewer, 99);
  await push(a, 100, 1499);
  await reaches(viewer, 1499);
  await a.stop('SIGKILL');
  await push(b, 1450, 1999);
  await end(b);
  await waitFor('the change of state', () => viewer.states.at(-1) === 'closed');
  await reaches(viewer, 1999);
  assertEverySampleOnce(viewer, 1999);
});

async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

function configFile(rta) {
  const path = join(tempDir(), 'xvizd.yaml');
  writeFileSync(path, JSON.stringify({ rta }));
  return ['--config', path];
}

test('two servers that record each other each keep one copy, which outlives the original', async (t) => {
  const port = await freePort();
  const a = await startServer(t, [
    '--token',
    'key',
    ...configFile([{ url: `http://127.0.0.1:${port}`, record: true }]),
  ]);
  const b = await startServer(t, [
    '--port',
    String(port),
    ...configFile([{ url: a.http, token: 'key', record: true }]),
  ]);
  await push(a, 0, 499, 'key');
  await waitFor('the copy', async () => (await logs(b))[0]?.extDetails?.recordedBy);
  await push(a, 500, 799, 'key');
  await end(a, 'key');
  await waitFor('its end', async () => (await logs(b))[0].state === 'closed');
  assert.equal((await fetch(`${b.http}/rta/v2/sessions/nobody`)).status, 404);
  await a.stop();
  assert.equal((await logs(b)).length, 1);
  await assertWholeLog(t, b, 799);
});
