// Mapped telemetry, as the published packages judge it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsShared, openStreamLoader, sharedData, startServer, waitFor } from './harness.js';

const require = createRequire(import.meta.url);
const { XVIZValidator } = require('@xviz/schema');
const { validateBytes } = require('gltf-validator');
const WebSocket = require('ws');

/** Returns the metadata and every message of one request, as they came. */
async function ask(url, type, data) {
  const socket = new WebSocket(url);
  const messages = [];
  socket.on('message', (bytes) => messages.push(bytes));
  await once(socket, 'open');
  socket.send(JSON.stringify({ type: `xviz/${type}`, data: { id: 'a', ...data } }));
  await waitFor('done', () => messages.at(-1)?.includes('transform_log_done'));
  socket.close();
  return messages.slice(0, -1);
}

const DEMO_START = 1781366400;
const overALapLine = { start_timestamp: DEMO_START + 122, end_timestamp: DEMO_START + 126.013 };

for (const samples of ['last', 'all', 'minmax']) {
  test(`@xviz/schema and gltf-validator accept samples=${samples}`, async (t) => {
    const server = await startServer(t, ['--demo']);
    const url = `${server.ws}/demo-lap?version=2.0.0&rate=5&samples=${samples}`;
    const [metadata, ...updates] = await ask(url, 'transform_log', overALapLine);
    const [, state] = await ask(url, 'transform_point_in_time', {
      query_timestamp: DEMO_START + 1,
    });
    assert.ok(updates.length > 20);
    const validator = new XVIZValidator();
    validator.validateMetadata(JSON.parse(metadata).data);
    for (const update of [...updates, state])
      validator.validateStateUpdate(JSON.parse(update).data);

    const binary = await ask(`${url}&message_format=BINARY`, 'transform_log', overALapLine);
    assert.equal(binary.length, updates.length + 1);
    for (const message of binary) {
      const { issues } = await validateBytes(new Uint8Array(message));
      assert.equal(issues.numErrors, 0, JSON.stringify(issues.messages));
    }
  });
}

for (const [file, stream, first, geographic] of [
  ['trackaddict_stc.csv', '/telemetry/Speed', 0, true],
  ['fastf1_bahrain23_ver.csv', '/telemetry/Speed', 284.4125, false],
]) {
  test(`the stock loader plays ${file}`, needsShared, async (t) => {
    const server = await startServer(t, ['-d', join(sharedData, 'telemetry')]);
    const { loader, seen } = await openStreamLoader(t, server.ws, { logGuid: file });
    await waitFor('the first window', () => seen.finished);
    assert.ok(Math.abs(loader.getStreams()[stream][0][0].variable - first) < 1e-4);

    const start = loader.getLogStartTime();
    const frameAt = (seconds) => {
      loader.seek(start + seconds);
      return waitFor(`a frame at ${seconds} s`, () => loader.getCurrentFrame());
    };
    const [early, late] = [await frameAt(10), await frameAt(80)];
    assert.notDeepEqual(
      [early.vehiclePose.x, early.vehiclePose.y],
      [late.vehiclePose.x, late.vehiclePose.y],
    );
    assert.equal(
      Number.isFinite(late.vehiclePose.latitude) && late.vehiclePose.latitude !== 0,
      geographic,
    );
    assert.equal(late.features['/track/outline'].length, 1);
    assert.deepEqual(seen.errors, []);
  });
}
