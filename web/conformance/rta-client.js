// An RTA client written from the public specification. It shares no code and
// no schema with the server: protobufjs and lz4js do the decoding.
import { once } from 'node:events';
import lz4 from 'lz4js';
import protobuf from 'protobufjs';
import WebSocket from 'ws';

export const SUBPROTOCOL = 'mat.ocs.rta.stream-lz4';

const schema = protobuf.parse(`syntax = "proto3";
  message Timestamped { uint32 channel = 1; sfixed64 start = 2; int64 scale = 3; repeated int64 deltas = 4; bytes buffer = 5; }
  message Periodic { uint32 channel = 1; sfixed64 start = 2; int64 interval = 3; int32 samples = 4; bytes buffer = 5; }
  message Row { repeated uint32 channels = 1; sfixed64 time = 2; bytes buffer = 3; }
  message Event { int32 definition = 1; string app = 2; sfixed64 time = 3; string text = 4; repeated double values = 5; }
  message List { repeated bytes items = 1; }
  message Header { sint64 start = 1; sint64 duration = 2; repeated uint32 channels = 3; int32 mode = 4; int32 unpacked = 5; int32 packed = 6; }
  message Range { sfixed64 start = 1; sfixed64 end = 2; }
  message Data { oneof kind { string session = 2; Range range = 3; Timestamped timestamped = 4; Periodic periodic = 5; Row row = 6; Event event = 7; } }
  message Burst { repeated Data data = 1; }
  message Subscription { bool events = 1; bool all = 2; repeated uint32 channels = 3; }
  message Request { Subscription subscribe = 2; }
`).root;

const decode = (name, bytes) => schema.lookupType(name).decode(bytes);
export const big = (long) => BigInt(long.toString());

function expand(block, room) {
  const out = new Uint8Array(room);
  const size = lz4.decompressBlock(block, out, 0, block.length, 0);
  if (size > room) throw new Error(`a block holds ${size} bytes, more than ${room}`);
  return out.subarray(0, size);
}

/** Splits the response of a data route. */
export function parseChunks(body, kind) {
  const type = { timestamped: 'Timestamped', periodic: 'Periodic', row: 'Row', events: 'Event' }[
    kind
  ];
  const chunks = [];
  for (let at = 0, start = 0n, duration = 0n, mode = 0; at < body.length; ) {
    const payload = at + 4 + body.readInt32LE(at);
    const header = decode('Header', body.subarray(at + 4, payload));
    [start, duration, mode] = [
      start + big(header.start),
      duration + big(header.duration),
      mode + header.mode,
    ];
    at = payload + header.packed;
    const list = expand(body.subarray(payload, at), header.unpacked);
    if (mode !== 1 || list.length !== header.unpacked)
      throw new Error('a chunk disagrees with its header');
    const items = decode('List', list).items.map((item) => decode(type, item));
    chunks.push({
      start,
      end: start + duration,
      channels: header.channels,
      size: list.length,
      items,
    });
  }
  return chunks;
}

const readers = {
  u8: [1, 'getUint8'],
  s8: [1, 'getInt8'],
  u16: [2, 'getUint16'],
  s16: [2, 'getInt16'],
  u32: [4, 'getUint32'],
  s32: [4, 'getInt32'],
  f32: [4, 'getFloat32'],
  f64: [8, 'getFloat64'],
};

/** Returns the raw samples of one message, given the session's channels by wire id. */
export function samplesOf(kind, item, channels) {
  const places = [];
  if (kind === 'row') {
    for (const channel of item.channels) places.push([channel, big(item.time)]);
  } else if (kind === 'periodic') {
    for (let i = 0n; i < item.samples; i++)
      places.push([item.channel, big(item.start) + i * big(item.interval)]);
  } else {
    let time = big(item.start);
    for (const delta of item.deltas) {
      time += big(delta) * big(item.scale);
      places.push([item.channel, time]);
    }
  }
  const view = new DataView(item.buffer.buffer, item.buffer.byteOffset, item.buffer.length);
  let at = 0;
  const samples = places.map(([channel, time]) => {
    const [width, getter] = readers[channels.get(channel).type ?? 'f64'];
    at += width;
    return { channel, time, value: view[getter](at - width, true) };
  });
  if (at !== view.byteLength) throw new Error('a buffer disagrees with its count');
  return samples;
}

export class RtaClient {
  constructor(http) {
    this.base = `${http}/rta/v2`;
  }

  async get(route, mediaType) {
    const response = await fetch(this.base + route, { headers: { accept: mediaType } });
    if (response.headers.get('content-type') !== mediaType)
      throw new Error(`${route}: ${await response.text()}`);
    return response;
  }

  async session(identity) {
    return (await this.get(`/sessions/${encodeURIComponent(identity)}`, 'application/json')).json();
  }

  /** Returns a session's channels by wire id, each with its parameter's name. */
  async channels(session) {
    const channels = new Map();
    for (const { identifier, channelOffset } of session.configBindings) {
      const config = await this.get(
        `/configs/${encodeURIComponent(identifier)}`,
        'application/vnd.mat.config+json',
      );
      for (const app of Object.values(await config.json())) {
        for (const channel of app.channels ?? []) {
          const { name } = app.parameters.find((parameter) =>
            parameter.channels.includes(channel.id),
          );
          channels.set(channel.id + channelOffset, { source: 'row', ...channel, name });
        }
      }
    }
    return channels;
  }

  async chunks(identity, kind, list, range = {}) {
    const route = `/sessions/${encodeURIComponent(identity)}/data/${kind}${list ? `/${list}` : ''}`;
    const response = await this.get(
      `${route}?${new URLSearchParams(range)}`,
      'application/vnd.mat.protobuf+chunked',
    );
    return parseChunks(Buffer.from(await response.arrayBuffer()), kind);
  }

  socket(identity, subprotocols) {
    const url = `${this.base.replace('http', 'ws')}/sessions/${encodeURIComponent(identity)}/stream`;
    return new WebSocket(url, subprotocols);
  }

  /** Opens a stream, whose `bursts` fill as they come. */
  async stream(t, identity) {
    const socket = this.socket(identity, [SUBPROTOCOL]);
    t.after(() => socket.terminate());
    const request = schema.lookupType('Request');
    const stream = {
      socket,
      bursts: [],
      closed: once(socket, 'close').then(([code]) => code),
      all: (kind) =>
        stream.bursts.flatMap((burst) =>
          burst.data.filter((d) => d.kind === kind).map((d) => d[kind]),
        ),
      subscribe: (subscribe) => socket.send(request.encode({ subscribe }).finish()),
    };
    socket.on('message', (message, binary) => {
      if (!binary) throw new Error('the stream sent text');
      const burst = expand(message, 1 << 20);
      stream.bursts.push({ size: burst.length, data: decode('Burst', burst).data });
    });
    await once(socket, 'open');
    return stream;
  }
}
