import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { test } from 'node:test';
import { needsBrowser, startServer } from '../../conformance/harness.js';
import { button, chart, clipboard, eventually, launch, shows, visit } from './viewer.js';

const PREFIX = '/team/telemetry';

/** A reverse proxy that takes a prefix off, and notes whatever is asked for outside it. */
async function startProxy(t, port, { sockets = true } = {}) {
  const strays = [];
  const inner = (url) => {
    if (!url.startsWith(`${PREFIX}/`)) strays.push(url);
    return url.slice(PREFIX.length);
  };
  const proxy = createServer(({ url, headers }, response) => {
    request({ host: '127.0.0.1', port, path: inner(url), headers }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    })
      .on('error', () => response.destroy())
      .end();
  });
  proxy.on('upgrade', ({ url, headers }, socket) => {
    if (!sockets) return socket.destroy();
    const upstream = connect(port, '127.0.0.1');
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    upstream.write(`GET ${inner(url)} HTTP/1.1\r\n${lines.join('')}\r\n`);
    socket.on('error', () => upstream.destroy()).pipe(upstream);
    upstream.on('error', () => socket.destroy()).pipe(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.after(() => proxy.close());
  return { address: `127.0.0.1:${proxy.address().port}${PREFIX}/`, strays };
}

test('behind a reverse proxy', needsBrowser, async (t) => {
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['--demo'])]);

  await t.test('everything stays under the prefix', async (t) => {
    const { address, strays } = await startProxy(t, server.port);
    const page = await visit(t, browser, `http://${address}`, { scene: true });
    await button(page, 'Copy the WebSocket URL').last().click();
    await eventually(() => clipboard(page), `ws://${address}demo-lap`);
    await page.getByRole('link', { name: 'demo-lap' }).click();
    await shows(chart(page, 'Gear').locator('.max'), '6');
    await shows(page.locator('.track-legend .unit'), 'km/h');
    assert.deepEqual(strays, []);
  });

  await t.test('one that drops WebSockets is named as a likely cause', async (t) => {
    const { address } = await startProxy(t, server.port, { sockets: false });
    const page = await visit(t, browser, `http://${address}#/?log=demo-lap`);
    await shows(page.getByRole('alert'), /not on a WebSocket. A proxy/);
  });
});
