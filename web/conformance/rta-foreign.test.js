import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import WebSocket from 'ws';
import { startServer, waitFor } from './harness.js';

const session = (identity, config, more = {}) => ({
  identity,
  identifier: identity,
  state: 'closed',
  timestamp: '2021-05-04T11:50:55Z',
  startTimestamp: '2021-05-04T11:50:55Z',
  endTimestamp: '2021-05-04T11:51:04Z',
  configBindings: [{ identifier: config, channelOffset: 15 }],
  ...more,
});
const sessions = [
  session('car', 'plain', { children: ['v9', 'v10'], alternates: ['formula'] }),
  session('v9', 'doubled', { group: 'model', version: '1.9.0' }),
  session('v10', 'plain', { group: 'model', version: '1.10.0' }),
  session('formula', 'formula'),
  session('expression', 'expression'),
  session('ffc', 'ffc'),
];
const conversions = {
  plain: {},
  doubled: { rational: { coeffs: [0, 2, 0, 0, 0, 1] } },
  formula: { formula: { code: 'y = x; return y;' } },
  expression: { formula: { code: 'x * 2' } },
};
const config = (name) => ({
  ecu: {
    channels: [{ id: 1, source: 'timestamped' }],
    conversions: [{ name, ...conversions[name] }],
    parameters: [{ id: 'v:ecu', name: 'v', desc: 'v', conv: name, channels: [1] }],
  },
});
// The specification's example: 12.7, 14.9 and 21.2 on channel 16.
const chunk =
  '190000000880d883d9d5b2edfb2c1080e88887431a0110200128323034f0230a30081011007690adcada7b16' +
  '188094ebdc0322030004052a186666666666662940CDCCCCCCCCCC2D403333333333333540';

/** Serves the sessions as another maker's service might: with no paging and no events. */
async function startService(t) {
  const service = createServer((request, response) => {
    const [route, id, , kind] = new URL(request.url, 'http://service').pathname.split('/').slice(3);
    const found = sessions.find((s) => s.identity === id);
    if (route === 'configs') {
      response.setHeader(
        'content-type',
        `application/vnd.mat.config+${id === 'ffc' ? 'ffc' : 'json'}`,
      );
      response.end(id === 'ffc' ? Buffer.alloc(8) : JSON.stringify(config(id)));
    } else if (!id) response.end(JSON.stringify({ sessions: sessions.slice(0, 1) }));
    else if (kind === 'timestamped') response.end(Buffer.from(chunk, 'hex'));
    else if (found && !kind) response.end(JSON.stringify(found));
    else response.writeHead(404).end();
  }).listen(0, '127.0.0.1');
  await once(service, 'listening');
  t.after(() => service.close().closeAllConnections());
  return `http://127.0.0.1:${service.address().port}`;
}

async function play(t, server, query) {
  const socket = new WebSocket(`${server.ws}/?version=2.0.0&samples=all&${query}`);
  t.after(() => socket.terminate());
  const played = { values: {}, text: '' };
  socket.on('open', () =>
    socket.send(JSON.stringify({ type: 'xviz/transform_log', data: { id: 'all' } })),
  );
  socket.on('message', (text) => {
    played.text += text;
    for (const { streams, values } of (JSON.parse(text).data.updates ?? []).flatMap(
      (u) => u.time_series ?? [],
    )) {
      for (const [i, name] of streams.entries())
        played.values[name] = [...(played.values[name] ?? []), values.doubles[i]];
    }
  });
  await waitFor(
    'the log',
    () => played.text.includes('transform_log_done') || socket.readyState === WebSocket.CLOSED,
  );
  return played;
}

test("another service's trees load, and what cannot be read says why", async (t) => {
  const server = await startServer(t, ['--rta', await startService(t)]);
  const values = [12.7, 14.9, 21.2];
  assert.deepEqual((await play(t, server, 'log=car')).values, {
    '/telemetry/ecu/v': values,
    '/telemetry/model/ecu/v': values,
  });
  const chosen = await play(t, server, 'log=car&children=v9');
  assert.deepEqual(chosen.values['/telemetry/model/ecu/v'], [25.4, 29.8, 42.4]);
  const computed = await play(t, server, 'log=expression');
  assert.deepEqual(computed.values['/telemetry/ecu/v'], [25.4, 29.8, 42.4]);
  assert.match(await (await fetch(`${server.http}/api/logs`)).text(), /"alternates":\["formula"\]/);
  for (const [name, reason] of [
    ['formula', /it is a formula/],
    ['ffc', /only as FFC/],
  ]) {
    const played = await play(t, server, `log=${name}`);
    assert.match(played.text, reason);
    assert.deepEqual(played.values, {});
  }
});
