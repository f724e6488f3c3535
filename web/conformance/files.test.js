// Telemetry files, served from a folder and imported, as a viewer sees them.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { on, once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import WebSocket from 'ws';
import { binary, needsShared, sharedData, startServer, tempDir } from './harness.js';

/** Asks for a whole log, and returns its metadata, every sample of one channel, and the poses. */
async function readChannel(server, log, channel) {
  const stream = `/telemetry/${channel}`;
  const query = new URLSearchParams({
    version: '2.0.0',
    samples: 'all',
    rate: '1',
    streams: stream,
  });
  const socket = new WebSocket(`${server.ws}/${encodeURIComponent(log)}?${query}`);
  const seen = { samples: [], poses: [] };
  for await (const [text] of on(socket, 'message', { close: ['close'] })) {
    const { type, data } = JSON.parse(text);
    if (type === 'xviz/metadata') {
      Object.assign(seen, { info: data.log_info, unit: data.streams[stream]?.units });
      socket.send(JSON.stringify({ type: 'xviz/transform_log', data: { id: 'all' } }));
    } else if (type === 'xviz/state_update') {
      for (const set of data.updates) {
        if (set.poses) seen.poses.push(set.poses['/vehicle_pose']);
        for (const { streams, timestamp, values } of set.time_series ?? []) {
          if (streams.includes(stream))
            seen.samples.push([timestamp, values.doubles[streams.indexOf(stream)]]);
        }
      }
    } else {
      seen.error = data.message;
      const closed = once(socket, 'close');
      socket.close();
      await closed;
      break;
    }
  }
  return seen;
}

async function listLogs(server) {
  const body = await (await fetch(`${server.http}/api/logs`)).json();
  return Object.fromEntries((body.logs ?? body).map((log) => [log.name, log]));
}

const near = (got, want, tolerance) =>
  assert.ok(Math.abs(got - want) <= tolerance, `got ${got}, want ${want}`);

// file, channel, unit, samples, span, first, greatest, first and last lap, [latitude, longitude]
const realFiles = [
  ['trackaddict_stc.csv', 'Speed', 'Km/h', 25198, 1245.587, 0, 158, [0, 5], [52, 13.69]],
  ['fastf1_bahrain23_ver.csv', 'Speed', '', 726, 96.236, 284.4125, 306],
  [
    'aim_racestudio_kart.csv',
    'GPS Speed',
    'km/h',
    19020,
    950.95,
    1.4676,
    94.3661,
    [1, 16],
    [50.52, -104.5],
  ],
  [
    'racechrono_v3_tianma.csv',
    'rpm',
    'rpm',
    3850,
    84.28,
    3544.02065,
    7029,
    [8, 10],
    [31.08, 121.12],
  ],
  ['racecapture_sonoma.log', 'RPM', '', 11403, 1148.468, 4006, 6840, [0, 7], [38.17, -122.46]],
  [
    'romraider_decimal_comma.csv',
    'PLX Manifold Absolute Pressure',
    'bar',
    4235,
    827.203,
    0.38,
    2.01,
  ],
  [
    'racelogic_vbox3i.vbo',
    'velocity',
    'km/h',
    1833,
    18.32,
    0.018,
    1.371,
    undefined,
    [52.36, -1.66],
  ],
];

test('real files give their known values', needsShared, async (t) => {
  const server = await startServer(t, ['-d', join(sharedData, 'telemetry')]);
  for (const [file, channel, unit, count, span, first, greatest, laps, place] of realFiles) {
    await t.test(file, async () => {
      const seen = await readChannel(server, file, channel);
      assert.equal(seen.error, undefined);
      assert.equal(seen.unit ?? '', unit);
      assert.equal(seen.samples.length, count);
      near(seen.info.end_time - seen.info.start_time, span, 1e-5);
      near(seen.samples[0][1], first, 1e-6);
      near(Math.max(...seen.samples.map(([, value]) => value)), greatest, 1e-6);
      const numbers = seen.info.laps?.map((lap) => lap.number) ?? [];
      assert.deepEqual([numbers[0], numbers.at(-1)], laps ?? [undefined, undefined]);
      if (place) {
        near(seen.poses[0].map_origin.latitude, place[0], 0.02);
        near(seen.poses[0].map_origin.longitude, place[1], 0.02);
      }
    });
  }
});

test('a served folder follows its files and rules, and is never written to', async (t) => {
  const dir = tempDir();
  const config = join(tempDir(), 'xvizd.yaml');
  writeFileSync(config, 'import:\n  - files: "rig*.csv"\n    time_unit: ms\n');
  const files = {
    'notes.txt': 'Wet in the morning.\n',
    'bad.csv': 'Time,v\nsoon,1\n',
    'rig.csv': 'Time,v\n0,1\n2,3\n',
  };
  const server = await startServer(t, ['-d', dir, '--config', config]);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);

  const logs = await listLogs(server);
  assert.ok(logs['rig.csv'] && !logs['notes.txt']);
  assert.match(JSON.stringify(logs['bad.csv']), /line 2: .*soon.* is not a time/);
  assert.match((await readChannel(server, 'bad.csv', 'v')).error, /line 2: "soon"/);
  assert.equal((await readChannel(server, 'rig.csv', 'v')).samples.join(' '), '0,1 0.002,3');
  writeFileSync(join(dir, 'rig.csv'), 'Time,v\n0,5\n2,6\n4,7\n');
  assert.equal(
    (await readChannel(server, 'rig.csv', 'v')).samples.join(' '),
    '0,5 0.002,6 0.004,7',
  );
  assert.deepEqual(readdirSync(dir).sort(), Object.keys(files).sort());
});

test('xvizd import adds to a running server, and replaces only when told to', async (t) => {
  const data = tempDir();
  const file = join(tempDir(), 'run.csv');
  const server = await startServer(t, ['--data', data]);
  const run = (text, ...flags) => {
    writeFileSync(file, text);
    return spawnSync(binary, ['import', file, '--data', data, ...flags], { encoding: 'utf8' });
  };
  const served = async (name) => (await readChannel(server, name, 'v')).samples.join(' ');

  const first = run('Time (ms);v\n0;1,5\nx;2\n500;2,5\n');
  assert.equal(first.status, 0, first.stderr);
  assert.match(first.stderr, /100%/);
  assert.match(
    first.stdout,
    /separator semicolon.*\nTime +Time \(ms\)\n.*\nRows +2 read, 1 skipped\n +line 3: "x"/,
  );
  assert.equal(await served('run'), '0,1.5 0.5,2.5');

  assert.match(run('Time,v\n0,8\n1,9\n').stderr, /already has a recording named "run"/);
  const broken = run('Time,v\nsoon,8\n', '--replace');
  assert.equal(broken.status, 1);
  assert.match(broken.stderr, /run\.csv: line 2: /);
  assert.equal(await served('run'), '0,1.5 0.5,2.5');

  assert.equal(run('Time,v\n0,8\n1,9\n', '--replace').status, 0);
  assert.equal(await served('run'), '0,8 1,9');
  assert.equal(run('u,v\n9,8\n7,6\n', '--name', 'other', '--rate', '4').status, 0);
  assert.equal(await served('other'), '0,8 0.25,6');
});
