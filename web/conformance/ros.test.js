// The unmodified loader plays every real ROS recording, and its export.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  binary,
  needsShared,
  openStreamLoader,
  sharedData,
  startServer,
  tempDir,
  waitFor,
} from './harness.js';

const robots = join(sharedData ?? '', 'robots');
const DRAWN = /PointCloud2|LaserScan|Image$|OccupancyGrid$|PoseArray|Odometry/;
// Its cells have no size.
const UNDRAWN = 'ros_numpy_mixed.bag/occupancygrid';

const sizeOf = (stream) =>
  stream?.pointCloud?.numInstances || stream?.images?.length || stream?.features?.length || 0;

/** Plays a log, and returns the most that each stream showed in a frame. */
async function play(t, server, name) {
  const { loader, seen } = await openStreamLoader(t, `${server.ws}/${name}`, {
    duration: 1000,
    bufferLength: 1000,
  });
  await waitFor(`all of ${name}`, () => seen.finished || seen.errors.length);
  assert.deepEqual(seen.errors, []);
  const [start, end] = [loader.getLogStartTime(), loader.getLogEndTime()];
  const most = {};
  for (let step = 1; step <= 20; step++) {
    loader.seek(start + ((end - start) * step) / 20);
    const frame = loader.getCurrentFrame();
    assert.ok(frame?.vehiclePose || step < 20, `${name} has no frame at its end`);
    for (const [stream, shown] of Object.entries(frame?.streams ?? {}))
      most[stream] = Math.max(most[stream] ?? 0, sizeOf(shown));
  }
  loader.close();
  return most;
}

test('the stock loader shows what every recording has', needsShared, async (t) => {
  const server = await startServer(t, ['-d', robots]);
  const expected = JSON.parse(readFileSync(join(robots, 'expected.json')));
  for (const [name, { topics }] of Object.entries(expected)) {
    await t.test(name, async (t) => {
      const most = await play(t, server, name);
      for (const [topic, { type, count, spot }] of Object.entries(topics)) {
        if (!DRAWN.test(type) || name + topic === UNDRAWN) continue;
        assert.ok(most[topic] > 0, `${topic} is never shown`);
        if (count === 1 && spot?.points) assert.equal(most[topic], spot.finite - spot.all_zero);
      }
    });
  }
});

test('an exported scene shows what its bag does', needsShared, async (t) => {
  const dir = tempDir();
  execFileSync(binary, ['export', join(robots, 'neato_follower'), join(dir, 'scene')], {
    stdio: 'pipe',
  });
  const server = await startServer(t, ['-d', robots, '-d', dir]);
  const drawn = async (name) =>
    Object.entries(await play(t, server, name)).filter(([, size]) => size > 0);
  const exported = Object.fromEntries(await drawn('scene'));
  assert.ok(exported['/scan'] > 0 && exported['/detected_object/sphere'] > 0);
  assert.deepEqual(exported, Object.fromEntries(await drawn('neato_follower')));
});
