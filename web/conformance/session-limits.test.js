// Goes past each of a viewer's limits, at its default, on a server with little memory.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsCap, startServer, waitFor } from './harness.js';
import { openSocket } from './session-tools.js';

const MiB = 1 << 20;

const repeat = (count, item) => Array.from({ length: count }, (_, i) => item(i));
const patch = (config_update) => (peer) =>
  peer.say('reconfigure', { update_type: 'DELTA', config_update });
const excesses = [
  [
    'request_bytes',
    'a large message',
    (peer) => peer.socket.send(Buffer.alloc(100 * MiB), { compress: false }),
  ],
  [
    'request_bytes',
    'a small message that inflates',
    (peer) => peer.socket.send(Buffer.alloc(600 * MiB)),
  ],
  ['request_depth', 'deep nesting', (peer) => peer.socket.send('['.repeat(4 * MiB))],
  ['rate', 'a high rate', patch({ rate: 1e9 })],
  ['history', 'a long history', patch({ history: 1e9 })],
  ['globs', 'many globs', patch({ streams: repeat(100_000, (i) => `*${i}`) })],
  [
    'patch_bytes',
    'a patch that doubles',
    patch(repeat(100, () => ({ op: 'copy', from: '/streams', path: '/streams/-' }))),
  ],
  [
    'patch_operations',
    'a long patch',
    patch(repeat(50_000, () => ({ op: 'add', path: '/streams/0', value: 'a' }))),
  ],
  [
    'queued_requests',
    'many small requests',
    (peer) => repeat(1000, (i) => peer.say('transform_log', { id: `${i}` })),
  ],
  [
    'queued_requests',
    'many large requests',
    (peer) => {
      const data = { id: 'a', note: 'x'.repeat(3 * MiB) };
      const request = Buffer.from(JSON.stringify({ type: 'xviz/transform_log', data }));
      repeat(200, () => peer.socket.send(request));
    },
  ],
];

test('past a limit comes a refusal that names it', needsCap(), async (t) => {
  const server = await startServer(t, ['--demo', '--compress', '--delay', '1000'], {
    memory: 512 * MiB,
  });
  for (const [limit, what, exceed] of excesses) {
    await t.test(what, async (t) => {
      const peer = await openSocket(t, `${server.ws}/demo-lap?supersede=false`, {
        perMessageDeflate: what.includes('inflates'),
        generateMask: (mask) => mask.fill(0), // This spares the client a copy of each message.
      });
      await waitFor('metadata', () => peer.messages.length);
      exceed(peer);
      assert.match((await peer.first('xviz/error')).message, new RegExp(`limits\\.${limit}\\b`));
      await waitFor('the rest to be sent', () => peer.code || peer.socket.bufferedAmount === 0);
      assert.equal((await fetch(`${server.http}/healthz`)).status, 200);
    });
  }
});
