import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsBrowser, startServer, tempDir } from '../../conformance/harness.js';
import { metadata, updates } from './showcase.js';
import {
  button,
  chart,
  clock,
  eventually,
  finish,
  inkAt,
  launch,
  notices,
  push,
  readSamples,
  rowsOf,
  shows,
  showsNumber,
  timeShown,
  visit,
} from './viewer.js';

const readout = (page, name) => page.getByRole('article', { name, exact: true });
const status = (page) => page.getByRole('status');
const background = (locator) =>
  locator.evaluate((element) => getComputedStyle(element).backgroundColor);

test('watching live', needsBrowser, async (t) => {
  const browser = await launch(t);

  await t.test('the demo rig is followed, paused, looked back at and rejoined', async (t) => {
    const server = await startServer(t, ['--demo']);
    const page = await visit(t, browser, `${server.http}/#/?log=demo-rig`);
    await shows(status(page), 'Live');
    await shows(page.locator('.lag'), /^lag \d\.\d s$/);
    assert.equal(await page.getByLabel('Scene', { exact: true }).count(), 0);
    const first = await timeShown(page);
    await eventually(
      () => timeShown(page),
      (time) => time > first + 1,
    );

    await page.keyboard.press('Space');
    await button(page, 'Go live').waitFor();
    const paused = await timeShown(page);
    const torque = await readSamples(server, 'demo-rig', '/telemetry/Dyno/Torque', 0, paused + 1);
    const torqueAt = (time) => torque.findLast((sample) => sample.time <= time + 1e-4).value;
    await showsNumber(readout(page, 'Torque').locator('.value'), torqueAt(paused));
    await page.keyboard.press('Home');
    await shows(clock(page), '0:00.000');
    await showsNumber(readout(page, 'Torque').locator('.value'), torqueAt(0));
    await button(page, 'Go live').click();
    await eventually(
      () => timeShown(page),
      (time) => time > paused + 0.5,
    );
  });

  await t.test('a readout turns red outside its warning range', async (t) => {
    const server = await startServer(t, ['--demo']);
    const stream = '/telemetry/Chassis/AccelVertical';
    const samples = await readSamples(server, 'demo-lap', stream, 0, 1000);
    const spike = samples.reduce((a, b) => (b.value > a.value ? b : a));
    const page = await visit(
      t,
      browser,
      `${server.http}/#/?log=demo-lap&t=${spike.time}&readout=${stream}`,
    );
    const tile = readout(page, 'AccelVertical');
    await showsNumber(tile.locator('.value'), spike.value);
    await shows(tile.locator('.remark'), /^over \d/);
    assert.equal(await background(tile), 'rgb(201, 37, 26)');
    await page.keyboard.press('Home');
    await eventually(() => background(tile), 'rgb(244, 245, 248)');
  });

  await t.test('a setpoint and a state that were sent long ago show, with their age', async (t) => {
    const server = await startServer(t);
    const rpm = Array.from({ length: 301 }, (_, time) => ({ time, values: { rpm: time } }));
    await push(server, 'rig', [{ time: 0, values: { target: 90.5, mode: 'warm' } }, ...rpm]);
    const link = ['target', 'mode'].map((name) => `readout=/telemetry/${name}`).join('&');
    const url = `${server.http}/#/?log=rig&${link}&chart=/telemetry/target`;
    for (const page of [
      await visit(t, browser, url),
      await visit(t, browser, `${url}&t=290&from=280&to=300`),
    ]) {
      await shows(readout(page, 'target').locator('.value'), '90.5');
      await shows(readout(page, 'mode').locator('.value'), 'warm');
      await shows(readout(page, 'target').locator('.age'), /^[45] min ago$/);
      await eventually(() => inkAt(chart(page, 'target'), [0.1, 0.5, 0.9]), [true, true, true]);
    }
  });

  await t.test('pushed values show, go stale, gain channels and end', async (t) => {
    const server = await startServer(t);
    await push(server, 'rig', [{ values: { rpm: 1000 }, units: { rpm: '1/min' } }]);
    const page = await visit(t, browser, `${server.http}/#/?log=rig`);
    const tile = readout(page, 'rpm');
    await shows(tile.locator('p'), '10001/min');
    const now = Date.now() / 1000;
    await push(
      server,
      'rig',
      [2000, 9000, 3000].map((rpm, index) => ({ time: now + index / 1000, values: { rpm } })),
    );
    await shows(tile.locator('.value'), '3000');
    await shows(chart(page, 'rpm').locator('.max'), '9000');
    // The time that the page took to open must not pass for the sender's interval.
    await push(server, 'rig', [{ time: now + 0.5, values: { rpm: 3500 } }]);
    await shows(tile.locator('.value'), '3500');
    await shows(tile.locator('.remark'), 'stale');
    await shows(status(page), /^No data for \d+:\d\d$/);
    await eventually(async () => {
      await push(server, 'rig', [{ values: { rpm: 4000 } }]);
      return tile.textContent();
    }, 'rpm40001/min');
    await eventually(async () => {
      await push(server, 'rig', [{ values: { rpm: 4000 } }]);
      return status(page).textContent();
    }, 'Live');

    await push(server, 'rig', [{ values: { mode: 'cooling' }, event: 'Valve opened', lap: 7 }]);
    await shows(page.getByRole('treeitem', { name: /mode/ }).locator('.value'), 'cooling');
    await eventually(
      async () => (await rowsOf(page.getByRole('table', { name: 'Laps' })))[0]?.[0],
      '7',
    );
    await button(page, 'Events').click();
    await shows(page.getByRole('table', { name: 'Events' }), /Valve opened/);
    await finish(server, 'rig');
    await shows(status(page), 'Ended');
    await page.keyboard.press('Home');
    await shows(tile.locator('.value'), '1000');
  });

  await t.test('a run that was given up for ended is followed again when it goes on', async (t) => {
    const config = join(tempDir(), 'xvizd.yaml');
    writeFileSync(config, 'recording:\n  abandon_after: 2s\n');
    const server = await startServer(t, ['--config', config]);
    const sending = async (rpm, read) => {
      await push(server, 'rig', [{ values: { rpm } }]);
      return read();
    };
    await push(server, 'rig', [{ values: { rpm: 1 } }]);
    const page = await visit(t, browser, `${server.http}/#/?log=rig&readout=/telemetry/rpm`);
    const state = async () => (await status(page).allTextContents()).join();
    await eventually(() => sending(1, state), 'Live');
    await shows(status(page), 'Ended');
    await eventually(
      () => sending(2, () => readout(page, 'rpm').locator('.value').textContent()),
      '2',
    );
  });

  await t.test("a vehicle's map and its colours keep up", async (t) => {
    const server = await startServer(t);
    const start = Date.now() / 1000 - 60;
    const drive = (from, to) =>
      Array.from({ length: 10 * (to - from) }, (_, index) => {
        const time = from + index / 10;
        const [latitude, longitude] = [
          50 + Math.sin(time / 10) / 500,
          8 + Math.cos(time / 10) / 300,
        ];
        return { time: start + time, values: { latitude, longitude, speed: Math.floor(time) } };
      });
    await push(server, 'car', drive(0, 20));
    const page = await visit(t, browser, `${server.http}/#/?log=car`, { scene: true });
    await shows(page.locator('.track-legend .max'), '19');
    await push(server, 'car', drive(20, 40));
    await shows(page.locator('.track-legend .max'), '39');
    await shows(
      page.getByRole('treeitem', { name: /latitude/ }).locator('.value'),
      drive(39, 40).at(-1).values.latitude.toFixed(6),
    );
  });

  await t.test('after a lost connection, the gap is filled', async (t) => {
    const data = tempDir();
    const start = Date.now() / 1000 - 60;
    const stretch = (from, to, value) =>
      Array.from({ length: 10 * (to - from) }, (_, index) => ({
        time: start + from + index / 10,
        values: { flow: value },
      }));
    const first = await startServer(t, ['--data', data]);
    await push(first, 'rig', stretch(0, 20, 1));
    const page = await visit(t, browser, `${first.http}/#/?log=rig`);
    await shows(readout(page, 'flow').locator('.value'), '1');
    await shows(status(page), /^No data for/);
    await first.stop();
    await shows(status(page), 'Reconnecting…');

    // The viewer cannot reach this one, and so misses what it records.
    const hidden = await startServer(t, ['--data', data]);
    await push(hidden, 'rig', [
      ...stretch(20, 30, 77),
      ...stretch(30, 50, 2),
      { time: start + 25, event: 'Surge' },
    ]);
    await hidden.stop();
    const second = await startServer(t, ['--data', data, '--port', String(first.port)]);
    await shows(status(page), /^(Live|No data)/);
    await push(second, 'rig', stretch(50, 60, 3));
    await shows(readout(page, 'flow').locator('.value'), '3');
    await shows(chart(page, 'flow').locator('.max'), '77');
    await eventually(
      () => inkAt(chart(page, 'flow'), [0.2, 0.4, 0.6, 0.9]),
      [true, true, true, true],
    );
    await eventually(
      () => rowsOf(page.getByRole('table', { name: 'Events' })),
      [['0:25.000', 'Surge']],
    );
    await shows(notices(page), '');
  });

  await t.test('pushed XVIZ is followed, and its past looked at', async (t) => {
    const server = await startServer(t);
    const messages = updates.map((data) => ({ type: 'xviz/state_update', data }));
    const send = async (some) => {
      for (const message of some) await push(server, 'robot', [message]);
    };
    await send([
      { type: 'xviz/metadata', data: { ...metadata, log_info: {} } },
      ...messages.slice(0, 10),
    ]);
    const page = await visit(t, browser, `${server.http}/#/?log=robot`);
    const range = page.getByRole('table', { name: 'Objects' }).getByRole('cell').last();
    await shows(range, '91');
    await send(messages.slice(10, 31));
    await shows(range, '70');
    await page.keyboard.press('ArrowLeft');
    await shows(range, '71');
    await page.keyboard.press('l');
    await shows(range, '70');
    await finish(server, 'robot');
    await shows(status(page), 'Ended');
  });
});
