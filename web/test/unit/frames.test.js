import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EventSet } from '../../src/data/events.ts';
import { Frame } from '../../src/data/frame.ts';
import { FrameBuffer } from '../../src/data/frame-buffer.ts';
import { outlineRows } from '../../src/data/table.ts';
import { decode } from '../../src/protocol/decode.ts';

const update = (update_type, timestamp, streams, more) => ({
  update_type,
  updates: [
    {
      timestamp,
      primitives: Object.fromEntries(streams.map((name) => [name, { texts: [timestamp] }])),
      ...more,
    },
  ],
});
const streamsOf = (frame) => [...frame.entries()].map(([stream]) => stream).sort();

test('each update type folds as XVIZ says', () => {
  let frame = new Frame()
    .apply(update('PERSISTENT', 0, ['/map']))
    .apply(update('snapshot', 1, ['/a']));
  frame = frame.apply(update('INCREMENTAL', 2, ['/b']));
  assert.deepEqual(streamsOf(frame), ['/a', '/b', '/map']);
  assert.deepEqual(
    streamsOf(frame.apply(update('INCREMENTAL', 3, [], { no_data_streams: ['/a'] }))),
    ['/b', '/map'],
  );
  assert.deepEqual(streamsOf(frame.apply(update('COMPLETE_STATE', 3, ['/c']))), ['/c', '/map']);
});

test('a persistent update replaces what a point in time reported', () => {
  const frame = new Frame()
    .apply(update('COMPLETE_STATE', 1, ['/map']))
    .apply(update('PERSISTENT', 2, ['/map']));
  assert.deepEqual(frame.get('/map').primitives.texts, [2]);
});

test("a log's only pose places the vehicle, whatever its name", () => {
  const poseStream = (poses) => new Frame().apply({ updates: [{ poses }] }).poseStream;
  assert.equal(poseStream({ '/vechile_pose': {} }), '/vechile_pose');
  assert.equal(poseStream({ '/a': {}, '/b': {} }), '/vehicle_pose');
});

test('a full buffer drops its oldest frames, but not the one on screen', () => {
  const filled = (keep) => {
    const buffer = new FrameBuffer();
    for (let time = 0; time < 10; time++)
      buffer.append(update('COMPLETE_STATE', time, []), 16 << 20, keep);
    return buffer;
  };
  assert.deepEqual([filled(Infinity).at(5.5), filled(Infinity).at(6.5).time], [undefined, 6]);
  assert.equal(filled(2.5).at(2.5).time, 2);
});

test('overlapping event tables give each event once, and twins twice', () => {
  const table = (...rows) => ({
    columns: [{ display_text: 'Time' }, { display_text: 'Event' }],
    nodes: rows.map((column_values) => ({ column_values })),
  });
  const events = new EventSet();
  events.add(table(['2', 'b'], ['2', 'b']));
  assert.equal(events.add(table(['2', 'b'])), false);
  events.add(table(['1', 'a'], ['2', 'b']));
  assert.deepEqual(
    events.sorted().map(({ text }) => text),
    ['a', 'b', 'b'],
  );
});

test('a tree table lists children under parents, and survives repeated ids', () => {
  const nodes = [{ id: 1 }, { id: 2 }, { id: 3, parent: 1 }, { id: 1, parent: 3 }];
  const listed = (collapsed) =>
    outlineRows({ nodes }, new Set(collapsed)).map(({ id, depth }) => `${id}@${depth}`);
  assert.deepEqual(listed([]), ['1@0', '3@1', '1@2', '2@0']);
  assert.deepEqual(listed([1]), ['1@0', '2@0']);
});

function glb(gltf, binary) {
  const text = JSON.stringify(gltf);
  const json = Buffer.from(text.padEnd(Math.ceil(text.length / 4) * 4));
  const header = Buffer.alloc(20);
  header.write('glTF');
  header.writeUInt32LE(json.length, 12);
  return new Uint8Array(Buffer.concat([header, json, Buffer.alloc(8), binary])).buffer;
}

test('a GLB has its pointers resolved, and a broken one is named as such', () => {
  const gltf = {
    bufferViews: [{ byteLength: 12 }],
    accessors: [{ bufferView: 0, componentType: 5126 }],
    extensions: {
      AVS_xviz: {
        type: 'xviz/state_update',
        data: { points: '#/accessors/0', text: '##/accessors/0' },
      },
    },
  };
  const whole = glb(gltf, Buffer.from(Float32Array.of(1, 2, 3).buffer));
  assert.deepEqual(decode(whole).data, { points: Float32Array.of(1, 2, 3), text: '#/accessors/0' });
  for (let length = 0; length < whole.byteLength; length++) {
    assert.throws(() => decode(whole.slice(0, length)), /GLB|JSON/, `cut to ${length} bytes`);
  }
  assert.throws(() => decode(new TextEncoder().encode('PBE1').buffer), /protobuf/);
});
