// What the tests of sessions share: a plain socket, and the server's metrics.
import { once } from 'node:events';
import WebSocket from 'ws';
import { waitFor } from './harness.js';

/** Opens a socket that keeps its text messages, parsed, and its close code. */
export async function openSocket(t, url, options = {}) {
  const socket = new WebSocket(url, options);
  const peer = { socket, messages: [], code: undefined };
  socket.on('message', (data, binary) =>
    peer.messages.push(binary ? { type: 'binary' } : JSON.parse(data)),
  );
  socket.on('close', (code) => {
    peer.code = code;
  });
  t.after(() => socket.terminate());
  await once(socket, 'open');
  socket.on('error', () => {});
  peer.say = (type, data) => socket.send(JSON.stringify({ type: `xviz/${type}`, data }));
  peer.first = async (type) =>
    (await waitFor(type, () => peer.messages.find((m) => m.type === type))).data;
  peer.closed = () => waitFor('the close', () => peer.code);
  return peer;
}

export async function metric(server, name) {
  const text = await (await fetch(`${server.http}/metrics`)).text();
  const line = text.split('\n').find((line) => line.startsWith(`${name} `));
  return Number(line.slice(name.length));
}
