// The session rules, with the unmodified loaders and the XVIZ schema as judges.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  binary,
  openLiveLoader,
  openStreamLoader,
  startServer,
  tempDir,
  waitFor,
} from './harness.js';
import { metric, openSocket } from './session-tools.js';

const require = createRequire(import.meta.url);

function configFile(text) {
  const path = join(tempDir(), 'xvizd.yaml');
  writeFileSync(path, text);
  return path;
}

async function push(server, name, lines) {
  const body = lines.map((line) => JSON.stringify(line)).join('\n');
  const response = await fetch(`${server.http}/ingest/${name}`, { method: 'POST', body });
  assert.equal(response.status, 200, await response.text());
}

test('a stream loader with a token and a profile seeks while a request is running', async (t) => {
  const config = configFile(
    'profiles:\n  slow: {rate: 5}\ntokens:\n  - {secret: a+b/c=, read: demo-*}\n',
  );
  const server = await startServer(t, ['--demo', '--config', config, '--delay', '5']);
  const { loader, seen } = await openStreamLoader(t, server.ws, {
    logGuid: 'demo-lap',
    logProfile: 'slow',
    serverConfig: { queryParams: { token: 'a+b/c=' } },
  });
  await waitFor('the first update', () => seen.updates);
  const target = loader.getLogStartTime() + 300;
  loader.seek(target);
  await waitFor('both requests to end', () => seen.finished === 2);
  assert.ok(loader.getCurrentFrame().vehiclePose);
  const slices = loader.streamBuffer.getTimeslices({ start: target - 0.1, end: target + 9.9 });
  assert.equal(slices.filter((slice) => slice.updateType !== 'PERSISTENT').length, 50);
  assert.deepEqual(seen.errors, []);
});

test('a live loader plays a finished log in a loop, and its playhead never goes back', async (t) => {
  const server = await startServer(t);
  await push(
    server,
    'run',
    [1000, 1001, 1002].map((time) => ({ time, values: { rpm: time } })),
  );
  await fetch(`${server.http}/ingest/run`, { method: 'DELETE' });
  const { loader, seen } = await openLiveLoader(t, `${server.ws}/run`, {
    serverConfig: { queryParams: { session_type: 'live', speed: 5, loop: true } },
  });
  const times = [];
  loader.on('update', () => times.push(loader.getCurrentTime()));
  await waitFor('the third pass', () => times.at(-1) > 1005);
  assert.deepEqual(
    times,
    times.toSorted((a, b) => a - b),
  );
  assert.ok(loader.getCurrentFrame().vehiclePose);
  assert.deepEqual(seen.errors, []);
});

test('a live loader that stalls ignores the notice of its skip, and shows the newest state', async (t) => {
  const server = await startServer(t, [
    '--config',
    configFile('limits: {viewer_queue_bytes: 100 kB}'),
  ]);
  const names = Array.from({ length: 500 }, (_, i) => `a_long_name_to_fill_the_socket_${i}`);
  const line = (time) => ({ time, values: Object.fromEntries(names.map((name) => [name, time])) });
  let time = 1000;
  await push(server, 'rig', [line(time)]);
  const { loader, seen } = await openLiveLoader(t, server.ws, {
    serverConfig: { queryParams: { samples: 'all' } },
  });
  const notices = [];
  loader.socket.on('message', (data, binary) => binary || notices.push(JSON.parse(data)));
  loader.socket.pause();
  let peak = 0;
  await waitFor('the queue to be given up', async () => {
    time += 0.05;
    await push(server, 'rig', [line(time)]);
    const queued = await metric(server, 'xvizd_live_queued_bytes');
    peak = Math.max(peak, queued);
    return peak > 100_000 && queued === 0;
  });
  loader.socket.resume();
  await waitFor('the live edge', () => loader.getCurrentTime() > time - 0.7);
  assert.equal(notices[0].type, 'xvizd/skipped');
  assert.ok(notices[0].data.frames > 0);
  assert.ok(loader.getCurrentFrame().vehiclePose);
  assert.deepEqual(seen.errors, []);
});

test('the schema accepts every message of a session that follows the specification', async (t) => {
  const validator = new (require('@xviz/schema').XVIZValidator)();
  const server = await startServer(t, ['--demo']);
  const peer = await openSocket(t, server.ws);
  peer.say('start', { version: '2.0.0', log: 'demo-lap' });
  const start = (await peer.first('xviz/metadata')).log_info.start_time;
  peer.say('transform_log', { id: 'range', start_timestamp: start, end_timestamp: start + 1 });
  peer.say('reconfigure', { update_type: 'DELTA', config_update: { samples: 'all' } });
  peer.say('transform_point_in_time', { id: 'point', query_timestamp: start + 5 });
  peer.say('transform_log', { id: 'bad', start_timestamp: 'soon' });
  await waitFor('the last done', () => peer.messages.at(-1).data.id === 'bad');
  for (const { type, data } of peer.messages)
    validator.validate(type.replace('xviz/', 'session/'), data);
  const kinds = peer.messages.map((m) => m.data.id ?? m.type.slice('xviz/'.length));
  assert.deepEqual(
    kinds.filter((kind, i) => kind !== kinds[i - 1]),
    ['metadata', 'state_update', 'range', 'metadata', 'state_update', 'point', 'error', 'bad'],
  );
});

for (const signal of ['SIGTERM', 'SIGINT']) {
  test(`${signal} closes viewers with 1001 and keeps what was pushed`, async (t) => {
    const data = ['--data', tempDir()];
    const server = await startServer(t, data);
    await push(server, 'rig', [{ time: 1000, values: { rpm: 4200 } }]);
    const peer = await openSocket(t, `${server.ws}/rig?version=2.0.0`);
    await peer.first('xviz/metadata');
    assert.deepEqual(await server.stop(signal), [0, null]);
    assert.equal(await peer.closed(), 1001);

    const again = await openSocket(t, `${(await startServer(t, data)).ws}/?log=rig&version=2.0.0`);
    again.say('transform_point_in_time', {
      id: 'a',
      query_timestamp: 1000,
      desired_streams: ['*/rpm'],
    });
    assert.deepEqual(
      (await again.first('xviz/state_update')).updates[0].time_series[0].values.doubles,
      [4200],
    );
  });
}

test('the command line says what is wrong', () => {
  const config = configFile('demo: true\nlimits:\n  rat: 5\n');
  for (const [args, want] of [
    [['--config', config], `${config}:3: limits.rat: no such key`],
    [['--host', '0.0.0.0'], '--allow-anonymous'],
    [['--prot', '1'], 'unknown flag: --prot'],
    [['-d', join(config, 'absent')], 'absent'],
  ]) {
    const { status, stderr } = spawnSync(binary, [...args, '--port', '0', '--data', tempDir()], {
      timeout: 60_000,
    });
    assert.equal(status, 1);
    assert.ok(`${stderr}`.includes(want), `${stderr}`);
  }
});
