// The published packages and Khronos's validator judge what xvizd encodes.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { cloud, label, metadata, rgb, rgba, update } from './codec-scene.js';
import { envelope, stockParse, writeMessages } from './codec-tools.js';
import { needsShared, sharedData, startServer, tempDir } from './harness.js';
import { formatOf, picture } from './static-tools.js';

const require = createRequire(import.meta.url);
const { XVIZData } = require('@xviz/io');
const { XVIZValidator } = require('@xviz/schema');
const { validateBytes } = require('gltf-validator');
const WebSocket = require('ws');

const formats = ['json', 'glb', 'pbe'];
const schema = new XVIZValidator();
const scene = [envelope('metadata', metadata), envelope('state_update', update)];

/** Returns a log's metadata and first updates. The filter makes xvizd encode each afresh. */
async function fetchAs(server, name, format, updates = 1) {
  const query = `session_type=log&message_format=${format}&streams=/*`;
  const socket = new WebSocket(`${server.ws}/${name}?${query}`);
  const messages = [];
  socket.on('message', (data) => {
    messages.push(data);
    if (messages.length === 1) socket.send(envelope('transform_log', { id: '0' }));
    if (messages.length > updates || data.includes('xviz/transform_log_done')) socket.terminate();
  });
  await once(socket, 'close');
  messages.length = updates + 1;
  for (const data of messages) assert.equal(formatOf(data), format, `${data}`.slice(0, 200));
  return messages;
}

function assertSchema([first, ...rest], reviver) {
  schema.validateMetadata(JSON.parse(first, reviver).data);
  for (const message of rest) schema.validateStateUpdate(JSON.parse(message, reviver).data);
}

async function assertGLTF(messages) {
  for (const message of messages) {
    const { issues } = await validateBytes(new Uint8Array(message), { maxIssues: 0 });
    assert.deepEqual(
      issues.messages.filter(({ severity }) => severity === 0),
      [],
    );
  }
}

async function serveScene(t) {
  const root = tempDir();
  writeMessages(root, 'scene', 'json', scene);
  return { root, server: await startServer(t, ['-d', root]) };
}

test('@xviz/schema accepts our JSON, and gltf-validator our GLB', async (t) => {
  const { server } = await serveScene(t);
  const json = await fetchAs(server, 'scene', 'json');
  assertSchema(json);
  const glb = await fetchAs(server, 'scene', 'glb');
  await assertGLTF(glb);

  // Both judges can say no.
  assert.throws(() => assertSchema([json[0], `${json[1]}`.replace('"radius"', '"size"')]));
  const broken = Buffer.from(glb[1].toString('latin1').replace('"count":3', '"count":9'), 'latin1');
  await assert.rejects(assertGLTF([broken]));
});

for (const format of formats) {
  test(`@xviz/io and @xviz/parser read our ${format}`, async (t) => {
    const { server } = await serveScene(t);
    const [first, second] = await fetchAs(server, 'scene', format);
    assert.deepEqual(
      [first, second].map((data) => new XVIZData(data).message().type),
      ['metadata', 'state_update'],
    );

    const log = stockParse(first);
    assert.deepEqual([log.start_time, log.end_time], [10, 11]);
    assert.deepEqual(Object.keys(log.streams).sort(), Object.keys(metadata.streams).sort());
    assert.equal(log.streams['/rgba'].coordinate, 'VEHICLE_RELATIVE');
    assert.deepEqual([...log.streams['/polygon'].stream_style.fill_color], [1, 2, 3, 4]);

    const { timestamp, streams, poses, links } = stockParse(second);
    const feature = (name) => streams[name].features[0];
    assert.equal(timestamp, 10);
    assert.equal(poses['/vehicle_pose'].longitude, 8.4228851);
    assert.equal(poses['/vehicle_pose'].yaw, 1.5);
    assert.deepEqual([...streams['/rgba'].pointCloud.positions], cloud);
    assert.deepEqual([...streams['/rgba'].pointCloud.colors], rgba);
    assert.deepEqual([...streams['/rgb'].pointCloud.colors], rgb);
    assert.deepEqual(Buffer.from(streams['/camera'].images[0].imageData), picture);
    assert.deepEqual([...feature('/polygon').vertices], cloud);
    assert.deepEqual([...feature('/polygon').base.style.fill_color], [5, 6, 7]);
    assert.equal(feature('/polygon').id, 'a');
    assert.deepEqual([...feature('/polyline').vertices], cloud);
    assert.deepEqual([...feature('/circle').center, feature('/circle').radius], [1, 2, 3, 4]);
    assert.deepEqual([...feature('/stadium').end], [4, 5, 6]);
    assert.equal(feature('/text').text, label);
    assert.deepEqual(
      ['/speed', '/count', '/on', '/gear'].map((name) => streams[name][0].variable),
      [0.1, -7, true, 'N'],
    );
    assert.deepEqual([...streams['/plan'].variable[0].values], [1, 2.5]);
    assert.equal(streams['/future'].lookAheads[0][0].timestamp, 11);
    assert.equal(streams['/table'].treetable.nodes[1].parent, 1);
    assert.equal(links['/circle'].target_pose, '/vehicle_pose');
  });
}

test('everything survives a chain with every conversion in it', async (t) => {
  const { root, server } = await serveScene(t);
  const chain = ['json', 'glb', 'glb', 'pbe', 'pbe', 'json', 'pbe', 'glb', 'json'];
  let name = 'scene';
  let messages;
  for (const [step, format] of chain.entries()) {
    messages = await fetchAs(server, name, format);
    name = `step-${step}`;
    writeMessages(root, name, format, messages);
  }
  assert.deepEqual(messages.map(JSON.parse), scene.map(JSON.parse));
});

/** Returns the points, colours and images of a parsed update. */
function binaryContent({ streams }) {
  const content = {};
  for (const [name, { pointCloud, images }] of Object.entries(streams)) {
    // JSON writes -0 as 0, and so does adding 0.
    if (pointCloud) content[name] = [pointCloud.positions.map((x) => x + 0), pointCloud.colors];
    if (images?.length) content[name] = images.map((image) => Buffer.from(image.imageData));
  }
  return content;
}

// The schema rejects these in the real logs themselves, and a conversion must not lose them.
function withoutSourceFaults(key, value) {
  const onlyHeight = key === 'style' && Object.keys(value).join() === 'height';
  return onlyHeight || key === 'radiusPixels' ? undefined : value;
}

for (const name of ['apollo-glb', 'circle-python-glb', 'kitti-legacy-glb', 'nuscenes-js-glb']) {
  test(`${name} is valid and the same in every format`, needsShared, async (t) => {
    const server = await startServer(t, ['-d', join(sharedData, 'xviz')]);
    const logs = {};
    for (const format of formats) logs[format] = await fetchAs(server, name, format, 2);
    assertSchema(logs.json, withoutSourceFaults);
    await assertGLTF(logs.glb);
    const [json, ...others] = formats.map((format) => logs[format].map(stockParse).at(-1));
    assert.ok(Object.keys(json.streams).length > 0);
    for (const other of others) {
      assert.equal(other.timestamp, json.timestamp);
      assert.deepEqual(Object.keys(other.streams).sort(), Object.keys(json.streams).sort());
      assert.deepEqual(binaryContent(other), binaryContent(json));
    }
  });
}
