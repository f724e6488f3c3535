import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsBrowser, startServer } from '../../conformance/harness.js';
import {
  axisLabels,
  button,
  chart,
  csvFolder,
  downloaded,
  eventually,
  figureNames,
  launch,
  sampled,
  shows,
  visit,
} from './viewer.js';

const STATES = ['warm', 'run', 'cool'];

test('arranging the charts', needsBrowser, async (t) => {
  const dir = csvFolder({
    'cell.csv': [
      'time,speed,torque,throttle,a (bar),b (bar),c,d,e,mode',
      sampled(60, 10, (time) => [
        time,
        0,
        5,
        4900 + 58 * time,
        time,
        1000 * time,
        -time,
        time,
        time,
        STATES[Math.floor(time / 20.1)],
      ]),
    ],
  });
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['--demo', '-d', dir])]);
  const open = (t, query, options) => visit(t, browser, `${server.http}/#/?${query}`, options);

  await t.test('the default charts move, and have a scale however short they are', async (t) => {
    const page = await open(t, 'log=cell.csv', { viewport: { width: 1280, height: 500 } });
    await eventually(() => figureNames(page), ['throttle', 'a', 'b', 'c', 'd']);
    await eventually(() => axisLabels(chart(page, 'throttle')), ['6000', '8000']);
  });

  await t.test('states keep their order, whichever is seen first', async (t) => {
    const page = await open(t, 'log=cell.csv&chart=/telemetry/mode&from=22&to=26');
    await shows(chart(page, 'mode').locator('.value'), 'run');
    await page.keyboard.press('0');
    await eventually(() => axisLabels(chart(page, 'mode')), ['cool', 'run', 'warm']);
  });

  await t.test('axes are set, and the layout is named, saved and opened elsewhere', async (t) => {
    const page = await open(t, 'log=cell.csv&chart=/telemetry/a&and=/telemetry/b');
    const ends = (page) =>
      Promise.all(
        ['left', 'right'].map(async (side) => (await axisLabels(chart(page, 'a, b'), side)).at(-1)),
      );
    await eventually(() => ends(page), ['60000', undefined]);
    await button(page, 'Set the axes').click();
    const group = (name) => page.getByRole('group', { name, exact: true });
    await group('a').getByLabel('Minimum').fill('500');
    await group('a').getByLabel('Maximum').fill('200');
    await group('b').getByLabel('Right axis').check();
    await button(page, 'Apply').click();
    await shows(page.getByRole('alert'), 'The minimum of a must be below its maximum.');
    await group('a').getByLabel('Minimum').fill('0');
    await button(page, 'Apply').click();
    await eventually(() => ends(page), ['200', '60000']);

    await button(page, 'Layouts').click();
    await page.getByLabel('Layout name').fill('Pressures');
    await page.keyboard.press('Enter');
    const file = await downloaded(page, button(page, 'Save Pressures to a file'));
    await button(page, 'Reset the layout').click();
    await eventually(() => figureNames(page), ['throttle', 'a', 'b', 'c', 'd']);
    await button(page, 'Layouts').click();
    await button(page, 'Pressures').click();
    await eventually(() => figureNames(page), ['a, b']);

    const colleague = await open(t, 'log=cell.csv');
    await button(colleague, 'Layouts').click();
    const choose = (name, buffer) =>
      colleague
        .locator('dialog [type=file]')
        .setInputFiles({ name, mimeType: 'application/json', buffer });
    await choose('run.json', Buffer.from('time,a'));
    await shows(colleague.getByRole('alert'), 'run.json is not a layout. It is not JSON.');
    await choose(file.name, file.bytes);
    await eventually(() => ends(colleague), ['200', '60000']);
  });

  await t.test("on a phone the map's controls lie outside it", async (t) => {
    const page = await open(t, 'log=demo-lap', { viewport: { width: 390, height: 844 } });
    const [map, ...controls] = await Promise.all(
      ['.scene-canvas', '.scene-tools', '.track-legend'].map((part) =>
        page.locator(part).boundingBox(),
      ),
    );
    assert.deepEqual([map.width, map.height], [390, 300]);
    for (const { y } of controls) assert.ok(y >= map.y + map.height);
    assert.equal(await page.evaluate(() => document.body.scrollWidth), 390);
  });
});
