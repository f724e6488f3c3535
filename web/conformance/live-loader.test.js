// The unmodified live loader watches pushed samples and pushed XVIZ.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { openLiveLoader, startServer, tempDir, waitFor } from './harness.js';
import { push, recorded, samplesOf, sceneMetadata, sceneUpdate } from './live-tools.js';
import { connect, parse, pointsOf, readTimes, startLog, timeOf, writeLog } from './static-tools.js';

const start = 1_700_000_000;
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const at = (step) => start + step / 4;
const rpm = (from, to) => range(from, to).map((i) => ({ time: at(i), values: { rpm: i } }));

async function watch(t, url, queryParams = {}) {
  const { loader, seen } = await openLiveLoader(t, url, { serverConfig: { queryParams } });
  const playhead = [];
  loader.on('update', () => playhead.push(loader.getCurrentTime()));
  const frame = () => loader.getCurrentFrame();
  const value = (channel) => frame()?.streams[`/telemetry/${channel}`]?.[0].variable;
  return {
    loader,
    frame,
    value,
    shows: (channel, want) => waitFor(`${channel} to be ${want}`, () => value(channel) === want),
    movesTo: (x) => waitFor(`x to be ${x}`, () => frame()?.vehiclePose.x === x),
    /** The values in the loader's buffer, less those that only repeat the one before. */
    history: (channel) =>
      (loader.getStreams()[`/telemetry/${channel}`] ?? [])
        .filter(Boolean)
        .map(([sample]) => sample.variable)
        .filter((v, i, all) => v !== all[i - 1]),
    assertSteady() {
      assert.deepEqual(seen.errors, []);
      assert.deepEqual(
        playhead,
        playhead.toSorted((a, b) => a - b),
      );
    },
  };
}

test('a late joiner gets the history, then the live edge, with no gap', async (t) => {
  const server = await startServer(t);
  await push(server, 'rig', rpm(0, 121));
  const viewer = await watch(t, `${server.ws}/rig`);
  for (const i of range(121, 140)) await push(server, 'rig', rpm(i, i + 1));
  await viewer.shows('rpm', 139);
  const history = viewer.history('rpm');
  assert.ok(history[0] >= 79 && history[0] <= 100, `the history starts at ${history[0]}`);
  assert.deepEqual(history, range(history[0], 140));

  const later = await watch(t, `${server.ws}/`);
  await later.shows('rpm', 139);
  const tenSeconds = later.history('rpm');
  assert.ok(Math.abs(tenSeconds[0] - 99) <= 1, `the history starts at ${tenSeconds[0]}`);
  assert.deepEqual(tenSeconds, range(tenSeconds[0], 140));
  viewer.assertSteady();
  later.assertSteady();
});

test('lines without times are shown as they come', async (t) => {
  const server = await startServer(t);
  await push(server, 'rig', [{ values: { rpm: 0 } }]);
  const viewer = await watch(t, `${server.ws}/rig`);
  for (const i of range(0, 4)) {
    await push(server, 'rig', [{ values: { rpm: i } }]);
    await viewer.shows('rpm', i);
  }
  viewer.assertSteady();
});

test('new channels, units, events and laps reach a viewer that is watching', async (t) => {
  const server = await startServer(t);
  await push(server, 'rig', rpm(0, 4));
  const viewer = await watch(t, `${server.ws}/rig`);
  await viewer.shows('rpm', 3);
  const values = { rpm: 4, oil: 91.5, gear: 'N' };
  await push(server, 'rig', [{ time: at(4), values, units: { oil: '°C' }, event: 'warm', lap: 7 }]);
  await viewer.shows('oil', 91.5);
  assert.equal(viewer.value('gear'), 'N');
  assert.equal(viewer.loader.getMetadata().streams['/telemetry/oil'].units, '°C');
  await push(server, 'rig', [{ time: at(5), values: { gear: '1' } }]);
  await viewer.shows('gear', '1');
  const { streams } = viewer.frame();
  assert.equal(streams['/lap/number'][0].variable, 7);
  assert.match(JSON.stringify(streams['/events']), /warm/);
  viewer.assertSteady();
});

for (const [kind, time] of Object.entries({
  'a late sample': at(2) + 0.125,
  'a time in 1970': 0,
  'a time an hour ahead': at(8) + 3600,
  'a time in 2200': 7_258_118_400,
})) {
  test(`${kind} is recorded, and does not disturb the view`, async (t) => {
    const server = await startServer(t);
    await push(server, 'rig', rpm(0, 8));
    const viewer = await watch(t, `${server.ws}/rig`);
    await viewer.shows('rpm', 7);
    await push(server, 'rig', [{ time, values: { rpm: -1 } }]);
    const joiner = await watch(t, `${server.ws}/rig`, { rate: 10 });
    await joiner.shows('rpm', 7);
    for (const i of range(8, 12)) {
      await push(server, 'rig', rpm(i, i + 1));
      await viewer.shows('rpm', i);
      await joiner.shows('rpm', i);
    }
    assert.deepEqual(viewer.history('rpm'), range(0, 12));
    viewer.assertSteady();
    joiner.assertSteady();
    const want = [...range(0, 12).map((i) => [at(i), i]), [time, -1]].sort((a, b) => a[0] - b[0]);
    assert.deepEqual(samplesOf(await recorded(server, 'rig'), 'rpm'), want);
  });

  test(`in pushed XVIZ, ${kind} does not disturb the view`, async (t) => {
    const server = await startServer(t);
    const updates = range(0, 8).map((i) => sceneUpdate(at(i), i));
    await push(server, 'sim', [sceneMetadata, ...updates].join('\n'));
    const viewer = await watch(t, `${server.ws}/sim`);
    await viewer.movesTo(7);
    await push(server, 'sim', sceneUpdate(time, -1));
    const joiner = await watch(t, `${server.ws}/sim`, { history: 5 });
    for (const i of range(8, 12)) {
      await push(server, 'sim', sceneUpdate(at(i), i));
      await viewer.movesTo(i);
      await joiner.movesTo(i);
    }
    viewer.assertSteady();
    joiner.assertSteady();
    assert.equal((await recorded(server, 'sim')).length, 13);
  });
}

for (const format of ['json', 'glb', 'pbe']) {
  test(`the official writer's ${format} is relayed, and recorded for its reader`, async (t) => {
    const [written, data] = [tempDir(), tempDir()];
    writeLog(written, format, 60);
    const files = (from, to) =>
      Buffer.concat(
        range(from, to).map((n) => readFileSync(join(written, `${n}-frame.${format}`))),
      );
    const server = await startServer(t, ['--data', data]);
    await push(server, 'robot', files(1, 52));
    const viewer = await watch(t, `${server.ws}/robot`);
    await viewer.movesTo(49);
    for (const n of range(52, 62)) await push(server, 'robot', files(n, n + 1));
    await viewer.movesTo(59);
    assert.deepEqual([...viewer.frame().streams['/lidar'].pointCloud.positions], pointsOf(59));
    const speeds = viewer.loader.getStreams()['/speed'].map(([sample]) => sample.variable - 0.5);
    assert.deepEqual(speeds, range(9, 60));
    viewer.assertSteady();

    assert.ok((await fetch(`${server.http}/ingest/robot`, { method: 'DELETE' })).ok);
    assert.deepEqual(await readTimes(join(data, 'published', 'robot')), range(0, 60).map(timeOf));
  });
}

const tableIn = (frame, stream) => JSON.stringify(frame?.streams[stream] ?? '');

test('a joiner long after the start has the tables, and an event after a pause', async (t) => {
  const server = await startServer(t);
  await push(server, 'rig', [{ time: at(0), event: 'started', lap: 1 }, ...rpm(0, 200)]);
  const viewer = await watch(t, `${server.ws}/rig`);
  await viewer.shows('rpm', 199);
  assert.match(tableIn(viewer.frame(), '/events'), /started/);
  assert.match(tableIn(viewer.frame(), '/laps'), new RegExp(`"1","${start}"`));
  await push(server, 'rig', [{ time: at(260), event: 'resumed' }, ...rpm(260, 262)]);
  await viewer.shows('rpm', 261);
  assert.match(tableIn(viewer.frame(), '/events'), /resumed/);
  viewer.assertSteady();
});

test('a late joiner of a followed folder has what persists', async (t) => {
  const root = tempDir();
  const { add, writer } = startLog(join(root, 'run'), 'json');
  writer.writeMetadata({
    ...JSON.parse(sceneMetadata).data,
    streams: {},
    log_info: { start_time: timeOf(0) },
  });
  for (let i = 0; i < 200; i++) add();
  const primitives = { '/map': { texts: [{ position: [0, 0, 0], text: 'depot' }] } };
  writer.writeMessage(0, {
    update_type: 'PERSISTENT',
    updates: [{ timestamp: timeOf(0), primitives }],
  });
  const server = await startServer(t, ['-d', root]);
  const viewer = await watch(t, `${server.ws}/run`);
  await viewer.movesTo(199);
  assert.match(tableIn(viewer.frame(), '/map'), /depot/);
});

test('what is sent only when it changes reaches every late joiner, and a point in time', async (t) => {
  const server = await startServer(t);
  await push(server, 'rig', [
    { time: at(0), values: { mode: 'warm', target: 90 } },
    ...rpm(0, 120),
  ]);
  const first = await watch(t, `${server.ws}/rig`);
  await first.shows('rpm', 119);
  assert.deepEqual([first.value('mode'), first.history('target')], ['warm', [90]]);
  await push(server, 'rig', [{ time: at(120), values: { target: 95 } }]);
  for (const i of range(3, 30)) await push(server, 'rig', rpm(40 * i, 40 * i + 40));
  await first.shows('rpm', 1199);
  const second = await watch(t, `${server.ws}/rig`);
  await second.shows('rpm', 1199);
  assert.deepEqual([second.value('mode'), second.history('target')], ['warm', [95]]);

  await push(server, 'rig', [{ time: at(1199) + 0.03, values: { rpm: -1 } }, ...rpm(1200, 1201)]);
  const session = await connect(t, `${server.ws}/?log=rig`);
  const [state] = await session.ask('transform_point_in_time', {
    query_timestamp: at(1199) + 0.035,
  });
  const { streams } = parse(state);
  assert.deepEqual(
    ['rpm', 'target', 'mode'].map((name) => streams[`/telemetry/${name}`]),
    [
      [{ time: at(1199) + 0.03, variable: -1 }],
      [{ time: at(120), variable: 95 }],
      [{ time: at(0), variable: 'warm' }],
    ],
  );
});

test('a rig that stamps its uptime and reboots is carried on from the present', async (t) => {
  const server = await startServer(t);
  await push(
    server,
    'rig',
    range(500, 507).map((time) => ({ time, values: { rpm: 1, mode: 'run' } })),
  );
  const viewer = await watch(t, `${server.ws}/rig`);
  await viewer.shows('rpm', 1);
  const booted = Date.now();
  const send = async (values) => {
    const body = JSON.stringify({ time: (Date.now() - booted) / 1000, values });
    return (await fetch(`${server.http}/ingest/rig`, { method: 'POST', body })).json();
  };
  await send({ mode: 'boot' });
  const [warning] = await waitFor('a warning', async () => (await send({ rpm: 2 })).warnings);
  assert.match(warning, /clock went back from 506 s/);
  await viewer.shows('rpm', 2);
  await send({ rpm: 3 });
  await viewer.shows('rpm', 3);
  assert.equal(viewer.value('mode'), 'boot');
  assert.match(tableIn(viewer.frame(), '/events'), /clock went back/);
  viewer.assertSteady();
});
