import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import {
  binary,
  needsShared,
  openLiveLoader,
  openStreamLoader,
  sharedData,
  startServer,
  tempDir,
  waitFor,
} from './harness.js';
import * as tools from './static-tools.js';

const { connect, formatOf, parse, start, timeOf, writeLog } = tools;
const formats = Object.keys(tools.writers);
const frameNumbers = (count) => Array.from({ length: count }, (_, i) => i);

function storedFrames(dir) {
  const names = readdirSync(dir).filter((name) => Number.parseInt(name, 10) >= 2);
  names.sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10));
  return names.map((name) => readFileSync(join(dir, name)));
}

function assertFrame(bytes, frame, streams = ['/camera', '/lidar', '/speed']) {
  const slice = parse(bytes);
  assert.equal(slice.timestamp, timeOf(frame));
  assert.deepEqual(Object.keys(slice.streams).sort(), streams);
  const { '/speed': speed, '/lidar': lidar, '/camera': camera } = slice.streams;
  assert.equal(slice.poses['/vehicle_pose'].x, frame);
  if (speed) assert.equal(speed[0].variable, frame + 0.5);
  if (camera) assert.deepEqual(Buffer.from(camera.images[0].imageData), tools.picture);
  if (lidar) {
    assert.deepEqual([...lidar.pointCloud.positions], tools.pointsOf(frame));
    assert.deepEqual([...lidar.pointCloud.colors], tools.colors);
  }
}

function frameAt(loader, time) {
  loader.seek(time);
  return loader.getCurrentFrame();
}

const realLogs = {
  // Its writer mislabelled the point colours. As stored, that makes the official reader raise
  // stray rejections and lose one frame; converted, all is well.
  'nuscenes-js-glb': { frames: 30, unreadable: 1 },
  // Its index lists frames that the folder lacks.
  'kitti-legacy-glb': { frames: 6, errors: 1 },
  // Its poses are misnamed, so the loader has its data but no frame to draw.
  'apollo-glb': { frames: 105, posed: false },
  'circle-python-glb': { frames: 51 },
};

async function ignoringRejections(action) {
  const listeners = process.listeners('unhandledRejection');
  process.removeAllListeners('unhandledRejection').on('unhandledRejection', () => {});
  try {
    return await action();
  } finally {
    await setImmediate();
    process.removeAllListeners('unhandledRejection');
    for (const listener of listeners) process.on('unhandledRejection', listener);
  }
}

for (const [name, { frames, errors = 0, posed = true, unreadable = 0 }] of Object.entries(
  realLogs,
)) {
  test(`the real log ${name} plays, as stored and converted`, needsShared, async (t) => {
    const server = await startServer(t, ['-d', join(sharedData, 'xviz')]);
    const stored = storedFrames(join(sharedData, 'xviz', name));
    const messages = await (await connect(t, `${server.ws}/${name}`)).ask('transform_log');
    assert.equal(messages.length, frames + errors);
    assert.equal(stored.filter((bytes, i) => bytes.equals(messages[i])).length, frames);

    const { timestamp, streams } = await ignoringRejections(() => parse(stored.at(-1)));
    async function load(queryParams, lost = 0) {
      const options = { logGuid: name, bufferLength: 200, serverConfig: { queryParams } };
      const { loader, seen } = await openStreamLoader(t, server.ws, options);
      await waitFor('the log', () => seen.finished);
      assert.deepEqual([seen.updates, seen.errors.length], [frames - lost, errors + lost]);
      const last = loader.streamBuffer.getTimeslices().at(-1);
      assert.deepEqual(Object.keys(last.streams).sort(), Object.keys(streams).sort());
      assert.equal(Boolean(frameAt(loader, timestamp)?.vehiclePose), posed);
      loader.close();
    }
    await (unreadable ? ignoringRejections(() => load({}, unreadable)) : load({}));
    await load({ message_format: 'JSON' });
    await load({ message_format: 'BINARY_PBE' });
  });
}

for (const stored of formats) {
  test(`a log from the official ${stored} writer is served, filtered and converted`, async (t) => {
    const dir = tempDir();
    const server = await startServer(t, ['-d', dir]);
    writeLog(join(dir, 'day/one'), stored, 5);

    const session = await connect(t, `${server.ws}/day/one`);
    assert.deepEqual(session.metadata, readFileSync(join(dir, `day/one/1-frame.${stored}`)));
    assert.deepEqual(await session.ask('transform_log'), storedFrames(join(dir, 'day/one')));

    for (const [format, name] of Object.entries({
      json: 'JSON',
      glb: 'BINARY',
      pbe: 'BINARY_PBE',
    })) {
      const { metadata, ask } = await connect(
        t,
        `${server.ws}/day/one?version=2.0.0&message_format=${name}`,
      );
      assert.equal(parse(metadata).start_time, start);
      const range = { start_timestamp: timeOf(1), end_timestamp: timeOf(2) };
      const whole = await ask('transform_log', range);
      assert.deepEqual([metadata, ...whole].map(formatOf), [format, format, format]);
      assertFrame(whole[0], 1);
      assertFrame(whole[1], 2);
      const [filtered] = await ask('transform_log', { ...range, requested_streams: ['/lidar'] });
      assertFrame(filtered, 1, ['/lidar']);
      const [state] = await ask('transform_point_in_time', {
        query_timestamp: timeOf(3),
        desired_streams: ['/speed'],
      });
      assertFrame(state, 3, ['/speed']);
    }

    const { loader, seen } = await openStreamLoader(t, `${server.ws}/day/one`);
    await waitFor('the log', () => seen.finished);
    assert.deepEqual(seen.errors, []);
    assert.equal(frameAt(loader, timeOf(4)).vehiclePose.x, 4);
  });

  test(`a folder exported as ${stored} opens in the official reader`, async () => {
    const dir = tempDir();
    writeLog(join(dir, 'log'), 'glb', 5);
    const out = join(tempDir(), 'out');
    execFileSync(binary, [
      'export',
      join(dir, 'log'),
      '--format',
      stored,
      '-o',
      out,
      '--data',
      tempDir(),
    ]);
    assert.deepEqual(await tools.readTimes(out, timeOf(2), timeOf(4)), [2, 3, 4].map(timeOf));
    for (const [frame, bytes] of storedFrames(out).entries()) assertFrame(bytes, frame);
  });

  test(`${stored} frames pushed to the server are recorded as the official reader needs them`, async (t) => {
    const [dir, data] = [tempDir(), tempDir()];
    writeLog(dir, stored, 3);
    const server = await startServer(t, ['--data', data]);
    const url = `${server.http}/ingest/robot`;
    for (const body of [readFileSync(join(dir, `1-frame.${stored}`)), ...storedFrames(dir)]) {
      assert.ok((await fetch(url, { method: 'POST', body })).ok);
    }
    assert.ok((await fetch(url, { method: 'DELETE' })).ok);
    const index = readdirSync(data, { recursive: true }).find((name) =>
      name.endsWith('0-frame.json'),
    );
    const folder = dirname(join(data, index));
    assert.deepEqual(storedFrames(folder), storedFrames(dir));
    assert.deepEqual(await tools.readTimes(folder, timeOf(1), timeOf(2)), [1, 2].map(timeOf));
  });

  test(`the live loader follows a folder that the official ${stored} writer is writing`, async (t) => {
    const dir = tempDir();
    const server = await startServer(t, ['-d', dir]);
    const { add } = tools.startLog(join(dir, 'run'), stored);
    add();
    const { loader, seen } = await openLiveLoader(t, `${server.ws}/run`);
    for (const frame of frameNumbers(5)) {
      await waitFor(`frame ${frame}`, () => loader.getCurrentFrame()?.vehiclePose.x === frame);
      add();
    }
    assert.deepEqual(seen.errors, []);
  });
}

test('a broken or missing frame costs that frame and one error', async (t) => {
  const dir = tempDir();
  writeLog(dir, 'glb', 5);
  truncateSync(join(dir, '3-frame.glb'), 100);
  rmSync(join(dir, '5-frame.glb'));
  const index = join(dir, '0-frame.json');
  writeFileSync(index, `\uFEFF${readFileSync(index, 'utf8')}`, 'utf16le');
  const server = await startServer(t, ['-d', dir]);
  const messages = await (await connect(t, server.ws)).ask('transform_log');
  assert.equal(messages.length, 5);
  for (const frame of [0, 2, 4]) assertFrame(messages[frame], frame);
  assert.match(JSON.parse(messages[1]).data.message, /3-frame\.glb is broken/);
  assert.match(JSON.parse(messages[3]).data.message, /5-frame is missing/);
});

test('the stream loader still has a persistent stream after a seek', async (t) => {
  const dir = tempDir();
  const { add, writer } = tools.startLog(dir, 'json', 400);
  for (const _ of frameNumbers(400)) add();
  const primitives = { '/map': { texts: [{ position: [0, 0, 0], text: 'pit lane' }] } };
  writer.writeMessage(400, {
    update_type: 'PERSISTENT',
    updates: [{ timestamp: start + 40, primitives }],
  });
  writer.close();
  const server = await startServer(t, ['-d', dir]);
  const { loader, seen } = await openStreamLoader(t, server.ws, { logGuid: 'mock' });
  await waitFor('the first window', () => seen.finished === 1);
  assert.equal(frameAt(loader, start + 1).features['/map'], undefined);
  loader.seek(start + 90);
  await waitFor('the second', () => seen.finished === 2);
  assert.equal(loader.getCurrentFrame().features['/map'][0].text, 'pit lane');
});

for (const name of ['scenario-circle', 'scenario-straight']) {
  test(`${name} moves in both stock loaders`, async (t) => {
    const server = await startServer(t, ['-d', tempDir()]);
    const queryParams = { hz: 4, speed: 5, radius: 50 };
    const log = await openStreamLoader(t, `${server.ws}/${name}`, {
      duration: 8,
      serverConfig: { queryParams },
    });
    await waitFor('the log', () => log.seen.finished);
    const first = log.loader.getMetadata().start_time;
    assert.equal(log.loader.getLogEndTime(), first + 8);
    assert.equal(log.loader.streamBuffer.size, 33);
    const frame = frameAt(log.loader, first + 8);
    const expected = name === 'scenario-circle' ? 50 * Math.cos(40 / 50) : 40;
    assert.ok(Math.abs(frame.vehiclePose.x - expected) < 1e-6);
    assert.equal(frame.features['/traffic/cars'].length, 1);

    const live = await openLiveLoader(t, `${server.ws}/${name}`);
    const places = new Set();
    await waitFor(
      'the car to move',
      () => places.add(live.loader.getCurrentFrame()?.vehiclePose.x).size > 4,
    );
    assert.deepEqual([...log.seen.errors, ...live.seen.errors], []);
  });
}
