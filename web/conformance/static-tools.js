// What the tests of stored logs share: a plain client, and logs made by the official writers.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { waitFor } from './harness.js';

const require = createRequire(import.meta.url);
const WebSocket = require('ws');
const { XVIZBuilder, XVIZMetadataBuilder } = require('@xviz/builder');
const io = require('@xviz/io');
const { FileSink, FileSource } = require('@xviz/io/node');
const { parseXVIZMessageSync } = require('@xviz/parser');

export const writers = {
  json: io.XVIZJSONWriter,
  glb: io.XVIZBinaryWriter,
  pbe: io.XVIZProtobufWriter,
};
export const formatOf = (bytes) =>
  ({ glTF: 'glb', PBE1: 'pbe' })[bytes.toString('latin1', 0, 4)] ?? 'json';

/** Returns the times of the updates that the Node server's reader finds in a range of a folder. */
export async function readTimes(dir, startTime, endTime) {
  const provider = await io.XVIZProviderFactory.open({ source: new FileSource(dir), root: dir });
  const iterator = provider.getMessageIterator({ startTime, endTime });
  const times = [];
  while (iterator.valid())
    times.push((await provider.xvizMessage(iterator)).message().data.updates[0].timestamp);
  return times;
}

/** Returns what the official parser makes of a message. */
export function parse(bytes) {
  let parsed;
  const data = formatOf(bytes) === 'json' ? bytes.toString() : new Uint8Array(bytes).buffer;
  const fail = (error) => {
    throw error;
  };
  parseXVIZMessageSync(data, (result) => (parsed = result), fail, {});
  return parsed;
}

/** Opens a session, whose `ask` resolves with the messages that come before done. */
export async function connect(t, url) {
  const socket = new WebSocket(url);
  t.after(() => socket.terminate());
  const inbox = [];
  socket.on('message', (bytes) => inbox.push(bytes));
  await once(socket, 'open');
  const metadata = await waitFor('metadata', () => inbox.shift());
  parse(metadata); // It tells the parser the version.
  async function ask(type, data = {}) {
    socket.send(JSON.stringify({ type: `xviz/${type}`, data: { id: '1', ...data } }));
    await waitFor('done', () => inbox.at(-1)?.subarray(0, 50).includes('xviz/transform_log_done'));
    return inbox.splice(0).slice(0, -1);
  }
  return { metadata, ask };
}

export const start = 1000;
export const timeOf = (frame) => start + frame / 4;
export const colors = [255, 0, 0, 255, 0, 255, 0, 128, 0, 0, 255, 64];
export const pointsOf = (frame) => [frame, 2, 3, 4, 5, 6, 7, 8, 9.5];
export const picture = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
  'base64',
);

/** Starts a log with an official writer, to which `add` appends a frame. */
export function startLog(dir, format, frames) {
  mkdirSync(dir, { recursive: true });
  const declared = new XVIZMetadataBuilder();
  if (frames) declared.startTime(start).endTime(timeOf(frames - 1));
  declared.stream('/vehicle_pose').category('pose');
  declared.stream('/speed').category('time_series').type('float').unit('m/s');
  declared.stream('/lidar').category('primitive').type('point');
  declared.stream('/camera').category('primitive').type('image');
  declared.stream('/map').category('primitive').type('text');
  const metadata = declared.getMetadata();
  const writer = new writers[format](new FileSink(dir));
  writer.writeMetadata(metadata);
  let count = 0;
  function add() {
    const time = timeOf(count);
    const builder = new XVIZBuilder({ metadata });
    builder.pose('/vehicle_pose').timestamp(time).position(count, 0, 0).orientation(0, 0, 0);
    builder
      .timeSeries('/speed')
      .timestamp(time)
      .value(count + 0.5);
    builder
      .primitive('/lidar')
      .points(new Float32Array(pointsOf(count)))
      .colors(new Uint8Array(colors));
    builder.primitive('/camera').image(new Uint8Array(picture)).dimensions(1, 1);
    writer.writeMessage(count++, builder.getMessage());
  }
  return { add, writer, metadata };
}

/** Writes a finished log with an official writer. */
export function writeLog(dir, format, frames) {
  const { add, writer } = startLog(dir, format, frames);
  for (let i = 0; i < frames; i++) add();
  writer.close();
}
