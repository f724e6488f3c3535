import { once } from 'node:events';
import { test } from 'node:test';
import { WebSocketServer } from 'ws';
import { needsBrowser, startServer } from '../../conformance/harness.js';
import { metadata, updates } from './showcase.js';
import { button, chart, clock, launch, notices, shows, visit } from './viewer.js';

const sendTo = (socket, type, data) => socket.send(JSON.stringify({ type: `xviz/${type}`, data }));

async function listen(t, onConnection) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', onConnection);
  await once(server, 'listening');
  t.after(() => server.close());
  return { url: `ws://127.0.0.1:${server.address().port}/log`, clients: server.clients };
}

/** As the Node server does: no filters, no point in time, no reconfigure. */
function answerPlainly(socket) {
  sendTo(socket, 'metadata', metadata);
  socket.on('message', (text) => {
    const { type, data } = JSON.parse(text);
    if (type !== 'xviz/transform_log')
      return sendTo(socket, 'error', { message: `${type} is not supported` });
    for (const update of updates) {
      const { timestamp } = update.updates[0];
      if (timestamp >= data.start_timestamp && timestamp <= data.end_timestamp)
        sendTo(socket, 'state_update', update);
    }
    sendTo(socket, 'transform_log_done', { id: data.id });
  });
}

test('other XVIZ servers', needsBrowser, async (t) => {
  const [browser, server] = await Promise.all([launch(t), startServer(t)]);
  const open = async (t, url) => {
    const page = await visit(t, browser, server.http);
    await page.getByLabel('Another XVIZ server').fill(url);
    await button(page, 'Open').click();
    return page;
  };
  const range = (page) => page.getByRole('table', { name: 'Objects' }).getByRole('cell').last();

  await t.test('one that knows only transform_log', async (t) => {
    const page = await open(t, (await listen(t, answerPlainly)).url);
    await shows(chart(page, 'speed').locator('.max'), '100');
    await page.keyboard.press('End');
    await shows(range(page), '50');
    await page.keyboard.press('ArrowLeft');
    await shows(clock(page), '0:04.900');
    await shows(range(page), '51');
    await shows(notices(page), '');
  });

  await t.test('one that only pushes, and sends something unreadable', async (t) => {
    const { url, clients } = await listen(t, (socket) => {
      sendTo(socket, 'metadata', { ...metadata, log_info: {} });
      for (const update of updates.slice(0, 21)) sendTo(socket, 'state_update', update);
    });
    const page = await open(t, url);
    await shows(range(page), '80');
    await page.keyboard.press('ArrowLeft');
    await shows(range(page), '81');
    for (const socket of clients) {
      socket.send('{"type":');
      socket.send(JSON.stringify({ type: 'xvizd/skipped', data: { frames: 12 } }));
      sendTo(socket, 'state_update', updates[21]);
    }
    await shows(notices(page), /^A message from the server cannot be read/);
    await shows(page.locator('.lag'), /12 frames skipped$/);
    await button(page, 'Go live').click();
    await shows(chart(page, 'speed').locator('.value'), '42');
  });

  await t.test('another xvizd, with a token of its own', async (t) => {
    const other = await startServer(t, ['--demo', '--token', 'their-token']);
    const page = await open(t, `${other.ws}/demo-rig?token=their-token`);
    await shows(page.getByRole('status'), 'Live');
    await shows(chart(page, 'Throttle').locator('.max'), '100');
  });
});
