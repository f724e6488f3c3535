import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsBrowser, startServer, tempDir } from '../../conformance/harness.js';
import {
  button,
  chart,
  clipboard,
  eventually,
  finish,
  launch,
  push,
  rowsOf,
  shows,
  visit,
} from './viewer.js';

test('the list of logs', needsBrowser, async (t) => {
  const browser = await launch(t);

  await t.test('says how to add data, and shows it when it comes', async (t) => {
    const server = await startServer(t);
    const page = await visit(t, browser, server.http);
    await shows(
      page.locator('code').last(),
      `curl -d '{"values": {"rpm": 4200}}' ${server.http}/ingest/rig`,
    );
    await push(server, 'rig', [
      { time: '2026-03-04T05:06:00Z', values: { rpm: 1 }, lap: 1 },
      { time: '2026-03-04T05:07:15Z', values: { rpm: 2 }, lap: 2 },
    ]);
    const row = async () => (await rowsOf(page.getByRole('table')))[0]?.slice(0, 5);
    await eventually(row, ([name, state] = []) => name === 'rig' && /^(live|No data)/.test(state));
    await eventually(row, ([, state]) => /^No data for \d+:\d\d$/.test(state));
    await finish(server, 'rig');
    await eventually(row, ['rig', 'closed', '2026-03-04 05:06', '1:15', '2']);
  });

  await t.test("opens a log at its own name's address, and says why one is empty", async (t) => {
    const data = tempDir();
    const server = await startServer(t, ['--data', data]);
    await push(server, 'cell 3/run', [{ time: 1, values: { rpm: 7 } }]);
    const page = await visit(t, browser, `${server.http}/cell%203/run`);
    await shows(chart(page, 'rpm').locator('.value'), '7');
    assert.equal((await fetch(`${server.http}/cell%203/other`)).status, 404);

    await push(server, 'silent', [{ units: { rpm: '1/min' } }]);
    await finish(server, 'silent');
    writeFileSync(join(data, 'recordings', 'cut-0123.1.xvrec'), '');
    await page.goto(server.http);
    await shows(page.getByRole('table'), /the file is empty/);
    await shows(page.getByRole('table'), /the recording is empty/);
  });

  await t.test('searches details, copies a URL and opens a log', async (t) => {
    const server = await startServer(t, ['--demo']);
    const page = await visit(t, browser, server.http);
    const names = page.locator('.log-name > a');
    await shows(names, 'demo-rig|demo-lap');
    await page.getByLabel('Search logs').fill('saltpan');
    await shows(names, 'demo-lap');
    await button(page, 'Copy the WebSocket URL').click();
    await eventually(() => clipboard(page), `${server.ws}/demo-lap`);
    await names.click();
    await shows(page.getByRole('heading', { level: 1 }), 'Demo laps (simulated)');
    await page.goBack();
    await shows(names, 'demo-rig|demo-lap');
  });

  await t.test('asks for one page, and has the server sort and search them all', async (t) => {
    const folder = tempDir();
    for (let i = 1; i <= 205; i++)
      writeFileSync(join(folder, `run-${i}.csv`), 'time,v\n0,1\n1,2\n');
    const page = await visit(t, browser, (await startServer(t, ['-d', folder])).http);
    const names = () => page.locator('.log-name > a').allTextContents();
    const runs = (count) => Array.from({ length: count }, (_, i) => `run-${i + 1}.csv`);
    await button(page, 'Name').click();
    await eventually(names, runs(200));
    await page.getByLabel('Search logs').fill('run-205');
    await eventually(names, ['run-205.csv']);
    await page.getByLabel('Search logs').fill('nothing');
    await shows(page.locator('.hint'), 'No log matches.');
    await page.getByLabel('Search logs').fill('');
    await button(page, 'Show more of 205').click();
    await eventually(names, runs(205));
  });

  await t.test("shows an import's progress while a log opens", async (t) => {
    const server = await startServer(t);
    const page = await visit(t, browser, server.http);
    // No real import lasts for a time that a test could count on.
    await page.routeWebSocket(/./, () => {});
    await page.route('**/api/logs?name=big.mf4', (route) =>
      route.fulfill({ json: { logs: [{ name: 'big.mf4', details: { imported_percent: 42 } }] } }),
    );
    await page.goto(`${server.http}/?again#/?log=big.mf4`);
    await shows(page.getByRole('heading'), 'Importing big.mf4…');
    assert.equal(await page.getByRole('progressbar').getAttribute('value'), '42');
  });

  await t.test("gives the server's reason for a log that cannot be opened", async (t) => {
    const server = await startServer(t);
    const page = await visit(t, browser, `${server.http}/#/?log=absent`);
    await shows(page.getByRole('alert'), /no such log/);
  });

  await t.test('keeps awkward names, and markup in data, as text', async (t) => {
    const dir = tempDir();
    const [file, channel] = ['a&b #1 50%?.csv', '<img src=x>, *'];
    writeFileSync(join(dir, file), `time,"${channel}"\n0,<b>on</b>\n1,<b>on</b>\n2,off\n`);
    const server = await startServer(t, ['-d', dir]);
    const page = await visit(t, browser, server.http);
    await page.getByRole('link', { name: file }).click();
    await shows(page.locator('.legend .name'), /^<img src.x>, \*$/);
    await shows(page.locator('.legend .value'), '<b>on</b>');
    await eventually(() => page.url(), /chart=/);
    await page.reload();
    await shows(page.locator('.legend .value'), '<b>on</b>');
    assert.equal(await page.locator('main img, main b').count(), 0);
  });

  await t.test('follows the system theme until one is chosen', async (t) => {
    const server = await startServer(t);
    const page = await visit(t, browser, server.http, { colorScheme: 'dark' });
    const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    await eventually(ground, 'rgb(14, 17, 22)');
    await button(page, 'Light theme').click();
    await page.reload();
    await eventually(ground, 'rgb(244, 245, 248)');
  });

  await t.test('asks for a token, and keeps it out of links', async (t) => {
    const server = await startServer(t, ['--demo', '--token', 'right-token']);
    const page = await visit(t, browser, `${server.http}/#/?log=demo-rig`);
    const enter = async (token) => {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
    };
    await enter('wrong-token');
    await shows(page.getByRole('alert'), 'That token was not accepted.');
    await enter('right-token');
    await shows(chart(page, 'Speed').locator('.value'), /^\d+$/);
    await button(page, 'Copy a link to this view').click();
    assert.doesNotMatch(await eventually(() => clipboard(page), /log=demo-rig/), /token/);

    const linked = await visit(t, browser, `${server.http}/?token=right-token`);
    await shows(linked.locator('.log-name > a'), 'demo-rig|demo-lap');
    assert.equal(linked.url(), `${server.http}/`);
  });
});
