// What the tests of pushed data share: a sender, and a reader of what was recorded.
import assert from 'node:assert/strict';
import { on, once } from 'node:events';
import WebSocket from 'ws';

export const jsonLines = (lines) => lines.map((line) => JSON.stringify(line)).join('\n');

/** Posts a body, or a list of lines, and fails unless it is acknowledged. */
export async function push(server, name, body) {
  const response = await fetch(`${server.http}/ingest/${name}`, {
    method: 'POST',
    body: Array.isArray(body) ? jsonLines(body) : body,
  });
  assert.equal(response.status, 200, await response.text());
}

export async function stateOf(server, name) {
  const listing = await (await fetch(`${server.http}/api/logs`)).json();
  return (listing.logs ?? listing).find((log) => log.name === name)?.state;
}

/** Returns every stream set of a log, with each sample. */
export async function recorded(server, name) {
  const socket = new WebSocket(`${server.ws}/?log=${name}&version=2.0.0&samples=all&rate=1`);
  const messages = on(socket, 'message', { close: ['close'] });
  await once(socket, 'open');
  socket.send(JSON.stringify({ type: 'xviz/transform_log', data: { id: 'all' } }));
  const sets = [];
  try {
    for await (const [bytes] of messages) {
      const { type, data } = JSON.parse(bytes);
      assert.notEqual(type, 'xviz/error', data.message);
      if (type === 'xviz/transform_log_done') return sets;
      if (type === 'xviz/state_update') sets.push(...data.updates);
    }
  } finally {
    socket.terminate();
  }
  assert.fail('the session closed before done');
}

/** Returns the [time, value] pairs of a pushed channel in some stream sets. */
export function samplesOf(sets, channel) {
  return sets
    .flatMap((set) => set.time_series ?? [])
    .flatMap(({ timestamp, streams, values }) => {
      const i = streams.indexOf(`/telemetry/${channel}`);
      return i < 0 ? [] : [[timestamp, Object.values(values)[0][i]]];
    });
}

export const sceneMetadata = JSON.stringify({
  type: 'xviz/metadata',
  data: { version: '2.0.0', streams: { '/vehicle_pose': { category: 'POSE' } } },
});

/** An update that puts the vehicle at x. */
export function sceneUpdate(timestamp, x) {
  const pose = { timestamp, position: [x, 0, 0], orientation: [0, 0, 0] };
  return JSON.stringify({
    type: 'xviz/state_update',
    data: {
      update_type: 'INCREMENTAL',
      updates: [{ timestamp, poses: { '/vehicle_pose': pose } }],
    },
  });
}
