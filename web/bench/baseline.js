// The JS baseline: xvizd's work done with the official packages, as directly as they allow.
//
//   node baseline.js stored DIR       serves one GLB log, filtered or converted as asked
//   node baseline.js mapped CHANNELS  builds frames from 120 s of 100 Hz samples in memory
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(new URL('../conformance/', import.meta.url));
const { XVIZData, XVIZEnvelope, XVIZJSONWriter, encodeBinaryXVIZ } = require('@xviz/io');
const { WebSocketServer } = require('ws');

// XVIZBinaryWriter would also copy the result, byte by byte.
const toGLB = (update) =>
  encodeBinaryXVIZ(XVIZEnvelope.StateUpdate(update), { flattenArrays: true });

function toJSON(update) {
  let text;
  const sink = {
    writeSync(_name, data) {
      text = data;
    },
  };
  new XVIZJSONWriter(sink).writeMessage(0, update);
  return text;
}

function keepOnly(set, streams) {
  for (const part of [set.poses, set.primitives]) {
    for (const name of Object.keys(part ?? {})) if (!streams.has(name)) delete part[name];
  }
}

function storedLog(dir) {
  const { timing } = JSON.parse(readFileSync(join(dir, '0-frame.json')));
  return {
    metadata: readFileSync(join(dir, '1-frame.glb')),
    *updates(start, end, streams) {
      for (const [time, , , name] of timing) {
        if (time < start || time > end) continue;
        const update = new XVIZData(readFileSync(join(dir, `${name}.glb`))).message().data;
        if (streams.size > 0) keepOnly(update.updates[0], streams);
        yield update;
      }
    },
  };
}

// These match the recording that the benchmark makes for xvizd.
const EPOCH = 1_766_286_000;
const SECONDS = 120;
const HERTZ = 100;
const FRAME_RATE = 20;
const signal = (channel, i) =>
  Math.round(1e5 * Math.sin(channel + (i * (1 + (channel % 17))) / 1000)) / 1000;

// Plain objects, as @xviz/builder takes quadratic time in the number of streams.
function updateOf(timestamp, streams, doubles) {
  const poses = { '/vehicle_pose': { timestamp, position: [0, 0, 0], orientation: [0, 0, 0] } };
  const time_series = [{ timestamp, streams, values: { doubles } }];
  return { update_type: 'SNAPSHOT', updates: [{ timestamp, poses, time_series }] };
}

function mappedLog(count) {
  const streams = Array.from(
    { length: Number(count) },
    (_, channel) => `/telemetry/channel_${String(channel).padStart(4, '0')}`,
  );
  const columns = streams.map((_, channel) =>
    Float64Array.from({ length: SECONDS * HERTZ }, (_, i) => signal(channel, i)),
  );
  const log_info = { start_time: EPOCH, end_time: EPOCH + SECONDS };
  return {
    metadata: JSON.stringify(XVIZEnvelope.Metadata({ version: '2.0.0', log_info })),
    *updates(start, end) {
      const last = Math.floor((end - EPOCH) * FRAME_RATE);
      for (let frame = Math.ceil((start - EPOCH) * FRAME_RATE); frame <= last; frame++) {
        const values = columns.map((column) => column[(frame * HERTZ) / FRAME_RATE]);
        yield updateOf(EPOCH + frame / FRAME_RATE, streams, values);
      }
    },
  };
}

const modes = { stored: storedLog, mapped: mappedLog };
const log = modes[process.argv[2]](process.argv[3]);
const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }, () =>
  console.log(`http://127.0.0.1:${server.address().port}/`),
);
server.on('connection', (socket, request) => {
  const encode = request.url.includes('message_format=JSON') ? toJSON : toGLB;
  const send = (data) => new Promise((resolve) => socket.send(data, resolve));
  socket.send(log.metadata);
  socket.on('message', async (text) => {
    const { id, start_timestamp, end_timestamp, desired_streams, requested_streams } =
      JSON.parse(text).data;
    const streams = new Set(desired_streams ?? requested_streams);
    for (const update of log.updates(
      start_timestamp ?? -Infinity,
      end_timestamp ?? Infinity,
      streams,
    )) {
      await send(encode(update));
    }
    socket.send(JSON.stringify({ type: 'xviz/transform_log_done', data: { id } }));
  });
});
