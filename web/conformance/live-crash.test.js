// The server is killed at many moments while senders push, and carries on each time.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { startServer, tempDir, waitFor } from './harness.js';
import {
  jsonLines,
  recorded,
  samplesOf,
  sceneMetadata,
  sceneUpdate,
  stateOf,
} from './live-tools.js';

const rounds = Number(process.env.KILL_ROUNDS ?? 20);
const start = 1_700_000_000;
const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);

// Each body of samples also adds a text, and every tenth a channel.
const samples = {
  perBody: 64,
  time: (i) => start + i / 1024,
  body(n) {
    const lines = range(this.perBody, n * this.perBody).map((i) => ({
      time: this.time(i),
      values: { a: i, b: -i - 1 },
    }));
    Object.assign(lines[0].values, { text: `body ${n}`, [`c${Math.floor(n / 10)}`]: n });
    return jsonLines(lines);
  },
  /** Checks that the sets hold whole bodies and nothing else, and returns how many. */
  count(sets) {
    const bodies = samplesOf(sets, 'text').length;
    const all = range(bodies * this.perBody);
    const same = (channel, indexes, value) =>
      assert.deepEqual(
        samplesOf(sets, channel),
        indexes.map((i) => [this.time(i), value(i)]),
        channel,
      );
    same('a', all, (i) => i);
    same('b', all, (i) => -i - 1);
    const firsts = range(bodies).map((n) => n * this.perBody);
    same('text', firsts, (i) => `body ${i / this.perBody}`);
    for (const c of range(Math.ceil(bodies / 10))) {
      same(`c${c}`, firsts.slice(10 * c, 10 * c + 10), (i) => i / this.perBody);
    }
    return bodies;
  },
  // A body that may have been kept is safe to send again.
  resumeAt: (acknowledged) => acknowledged,
};

const scene = {
  body(n) {
    const updates = range(3, 3 * n).map((i) => sceneUpdate(start + i / 4, i));
    return [...(n === 0 ? [sceneMetadata] : []), ...updates].join('\n');
  },
  count(sets) {
    const xs = sets.map((set) => set.poses['/vehicle_pose'].position[0]);
    assert.deepEqual(xs, range(3 * Math.ceil(xs.length / 3)));
    return xs.length / 3;
  },
  resumeAt: (_, kept) => kept,
};

// The transports send bodies from `next` on, until the server is gone.
async function byPost(server, sender) {
  for (;;) {
    const options = { method: 'POST', body: sender.kind.body(sender.next) };
    const response = await fetch(`${server.http}/ingest/${sender.name}`, options).catch(() => {});
    if (!response) return;
    assert.equal(response.status, 200);
    sender.acknowledged = ++sender.next;
  }
}

async function bySocket(server, sender) {
  const socket = new WebSocket(`${server.ws}/ingest/${sender.name}`);
  await once(socket, 'open');
  const first = sender.next;
  const send = () => socket.send(sender.kind.body(sender.next++));
  socket.on('error', () => {});
  socket.on('message', (bytes) => {
    const answer = JSON.parse(bytes);
    assert.equal(answer.status, 200, answer.error);
    sender.acknowledged = first + answer.ack;
    send();
  });
  range(4).forEach(send);
  await new Promise((resolve) => socket.on('close', resolve));
}

test('kill -9 loses nothing that was acknowledged, and keeps no part of a body', async (t) => {
  const args = ['--data', tempDir()];
  const senders = [
    { name: 'posted', kind: samples, transport: byPost },
    { name: 'streamed', kind: samples, transport: bySocket },
    { name: 'posted-scene', kind: scene, transport: byPost },
    { name: 'streamed-scene', kind: scene, transport: bySocket },
  ].map((sender) => ({ ...sender, next: 0, acknowledged: 0 }));
  let server = await startServer(t, args);
  for (const round of range(rounds)) {
    const before = senders.map((sender) => sender.acknowledged);
    const sending = Promise.all(senders.map((sender) => sender.transport(server, sender)));
    await Promise.race([
      sending,
      waitFor('each sender to go on', () => senders.every((s, i) => s.acknowledged > before[i])),
    ]);
    await sleep((round * 7) % 20);
    await server.stop('SIGKILL');
    await sending;

    server = await startServer(t, args);
    for (const sender of senders) {
      const { name, kind, acknowledged } = sender;
      assert.equal(await stateOf(server, name), 'open');
      const kept = kind.count(await recorded(server, name));
      assert.ok(kept >= acknowledged, `${name}: kept ${kept} of ${acknowledged} bodies`);
      sender.next = kind.resumeAt(acknowledged, kept);
    }
  }
  t.diagnostic(senders.map((s) => `${s.name}: ${s.acknowledged} bodies`).join(', '));
});
