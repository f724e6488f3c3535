import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsBrowser, startServer } from '../../conformance/harness.js';
import {
  button,
  chart,
  clipboard,
  clock,
  dragAcross,
  eventually,
  figureNames,
  finish,
  inkAt,
  launch,
  push,
  readLog,
  readSamples,
  rowsOf,
  secondsOf,
  shows,
  showsNumber,
  timeShown,
  visit,
} from './viewer.js';

const SPEED = '/telemetry/Chassis/Speed';
const VERTICAL = '/telemetry/Chassis/AccelVertical';
const near = (expected, tolerance) => (value) => Math.abs(value - expected) <= tolerance;
const patches = (page) =>
  page.sent.filter(({ type }) => type === 'xviz/reconfigure').map(({ data }) => data.config_update);

test('reviewing the demo laps', needsBrowser, async (t) => {
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['--demo'])]);
  const open = (t, query = '', options = {}) =>
    visit(t, browser, `${server.http}/#/?log=demo-lap${query}`, options);
  const { metadata, start } = await readLog(server, 'demo-lap');
  const { laps, end_time } = metadata.log_info;
  const valueAt = async (stream, time) =>
    (await readSamples(server, 'demo-lap', stream, time - 1, time + 1)).findLast(
      (sample) => sample.time <= time + 1e-6,
    ).value;

  await t.test('the details leave the laps to their own table', async (t) => {
    const page = await open(t);
    await button(page, 'Details').click();
    const names = await shows(page.locator('.facts dt'), /circuit/i);
    assert.doesNotMatch(names, /lap.?count/i);
  });

  await t.test(
    'a spike shows in the whole session, and zooming reaches single samples',
    async (t) => {
      const samples = await readSamples(server, 'demo-lap', VERTICAL, 0, end_time - start);
      const spike = samples.reduce((a, b) => (b.value > a.value ? b : a));
      const page = await open(t, `&chart=${VERTICAL}&color=`);
      const figure = chart(page, 'AccelVertical');
      await showsNumber(figure.locator('.max'), spike.value);
      assert.deepEqual(patches(page).find(({ samples }) => samples === 'minmax').streams, [
        VERTICAL,
      ]);

      let view = { from: 0, to: end_time - start };
      while (view.to - view.from > 0.2) {
        const place = (spike.time - view.from) / (view.to - view.from);
        const before = view.from;
        await dragAcross(page, figure.locator('.u-over'), place - 0.03, place + 0.03);
        const zoom = () => new URLSearchParams(new URL(page.url()).hash);
        await eventually(
          () => Number(zoom().get('from')),
          (from) => from > before,
        );
        view = { from: Number(zoom().get('from')), to: Number(zoom().get('to')) };
      }
      const inView = samples.filter(({ time }) => time >= view.from && time <= view.to);
      await showsNumber(figure.locator('.min'), Math.min(...inView.map(({ value }) => value)));
      const last = page.sent.findLast(
        ({ type, data }) =>
          type === 'xviz/transform_log' && data.desired_streams?.join() === VERTICAL,
      ).data;
      assert.ok(
        last.end_timestamp - last.start_timestamp < 10,
        'only what is on screen is fetched',
      );

      const across = (spike.time + 0.001 - view.from) / (view.to - view.from);
      await dragAcross(page, figure.locator('.u-over'), across, across);
      await showsNumber(figure.locator('.value'), spike.value);
      await page.keyboard.press('ArrowRight');
      await showsNumber(figure.locator('.value'), samples[samples.indexOf(spike) + 1].value);
      await figure.locator('.plot').dblclick();
      await eventually(
        () => page.url(),
        (url) => !url.includes('from='),
      );
    },
  );

  await t.test('the cursor gives exact values, steps, plays and scrubs', async (t) => {
    const page = await open(t, '&t=200.03');
    const speed = chart(page, 'Speed').locator('.value');
    await showsNumber(speed, await valueAt(SPEED, 200.03));
    const damper = page.getByRole('treeitem', { name: /DamperFL/ }).locator('.value');
    await showsNumber(damper, await valueAt('/telemetry/Chassis/DamperFL', 200.03));

    await page.keyboard.press('ArrowRight');
    await shows(clock(page), '3:20.050');
    for (let count = 0; count < 3; count++) await page.keyboard.press('ArrowLeft');
    await shows(clock(page), '3:19.900');

    await page.getByLabel('Playback speed').selectOption('5');
    await button(page, 'Play').click();
    await eventually(
      () => timeShown(page),
      (time) => time > 206,
    );
    await page.keyboard.press('Space');
    await button(page, 'Play').waitFor();

    await dragAcross(page, page.getByRole('slider', { name: 'Timeline' }), 0.2, 0.75);
    await eventually(() => timeShown(page), near(0.75 * (end_time - start), 1));
    const time = await eventually(
      () => Number(/&t=([\d.]+)/.exec(page.url())[1]),
      near(await timeShown(page), 0.001),
    );
    await showsNumber(speed, await valueAt(SPEED, time));
    // The charts ask for points in time too, so the cursor's need not be the last.
    const asked = () =>
      page.sent
        .filter(({ type }) => type === 'xviz/transform_point_in_time')
        .map(({ data }) => data.query_timestamp);
    await eventually(asked, (times) => times.some(near(start + time, 0.001)));
  });

  await t.test('laps and events lead to their times', async (t) => {
    const page = await open(t, '', { scene: true });
    const table = page.getByRole('table', { name: 'Laps' });
    const rows = await eventually(
      () => rowsOf(table),
      (rows) => rows.length === laps.length,
    );
    for (const [index, lap] of laps.entries()) {
      assert.ok(near(lap.end_time - lap.start_time, 0.001)(secondsOf(rows[index][1])), rows[index]);
    }
    await table.getByRole('row').nth(3).click();
    await eventually(() => timeShown(page), near(laps[2].start_time - start, 0.001));
    const speeds = await readSamples(
      server,
      'demo-lap',
      SPEED,
      laps[2].start_time - start,
      laps[2].end_time - start,
    );
    await showsNumber(
      page.getByLabel('Charts').getByLabel('Speed', { exact: true }).locator('.min'),
      Math.min(...speeds.map(({ value }) => value)),
    );
    await shows(page.locator('.track-legend .max'), (text) =>
      near(Math.max(...speeds.map(({ value }) => value)), 1)(Number(text)),
    );
    await page.keyboard.press(']');
    await shows(table.locator('[aria-current=true] td').first(), String(laps[3].number));

    const { sets } = await readLog(server, 'demo-lap', {
      from: end_time - start - 1,
      to: end_time - start,
      streams: '/events',
    });
    const events = sets
      .findLast((set) => set.ui_primitives)
      .ui_primitives['/events'].treetable.nodes.map((node) => node.column_values);
    await button(page, 'Events').click();
    const listed = page.getByRole('table', { name: 'Events' });
    await eventually(
      async () => (await rowsOf(listed)).map((row) => row[1]),
      events.map((event) => event[3]),
    );
    await listed.getByRole('row').nth(2).click();
    await eventually(() => timeShown(page), near(events[1][0] - start, 0.001));
    await page.locator('.event-marks [data-priority=high]').first().click();
    await eventually(
      () => timeShown(page),
      near(events.find((event) => event[1] === 'high')[0] - start, 0.001),
    );
  });

  await t.test(
    'channels are chosen by keyboard, remembered, and passed on in a link',
    async (t) => {
      const page = await open(t, `&t=300&from=290&to=320&chart=${SPEED}`);
      await clock(page).waitFor();
      await page.keyboard.press('/');
      await eventually(() => page.evaluate(() => document.activeElement.id), 'channel-search');
      await page.keyboard.type('oil temp');
      await page.keyboard.press('Enter');
      await page.getByLabel('Search channels').fill('coolant');
      await page.keyboard.press('ArrowDown');
      await page.keyboard.press('Shift+Enter');
      await page.keyboard.press('r');
      const expected = ['Speed', 'OilTemp, WaterTemp'];
      await eventually(() => figureNames(page), expected);

      await button(page, 'Copy a link to this view').click();
      const colleague = await visit(
        t,
        browser,
        await eventually(() => clipboard(page), /WaterTemp/),
      );
      await eventually(() => figureNames(colleague), expected);
      await shows(clock(colleague), '5:00.000');
      await shows(colleague.locator('.axis span').first(), '4:50');
      await showsNumber(
        colleague.locator('.readout .value'),
        await valueAt('/telemetry/Engine/WaterTemp', 300),
      );

      await page.getByRole('link', { name: 'xvizd' }).click();
      await page.getByRole('link', { name: 'demo-lap' }).click();
      await eventually(() => figureNames(page), expected);
    },
  );

  await t.test("the log's select sends reconfigure, which changes the frames", async (t) => {
    const page = await open(t, '&t=100');
    await shows(page.getByRole('alert'), /WebGL 2 switched off/);
    await button(page, 'Panels').click();
    await page.getByLabel('Panel', { exact: true }).selectOption('Session');
    const rate = page.getByRole('combobox', { name: 'Frames per second' });
    await shows(rate.locator('option:checked'), '20');
    await rate.selectOption({ label: '5' });
    await shows(rate.locator('option:checked'), '5');
    assert.deepEqual(
      patches(page).filter((patch) => !patch.streams),
      [{ rate: '5' }],
    );
    await button(page, 'Step forward').click();
    await shows(clock(page), '1:40.200');
  });

  await t.test('a silence is drawn as a gap, and has no fresh value', async (t) => {
    const times = Array.from({ length: 1001 }, (_, index) => index / 10).filter(
      (time) => time < 40 || time > 60,
    );
    await push(
      server,
      'gappy',
      times.map((time) => ({ time: 1e9 + time, values: { flow: Math.sin(time) } })),
    );
    await finish(server, 'gappy');
    const page = await visit(t, browser, `${server.http}/#/?log=gappy&t=50`);
    await eventually(
      () => inkAt(chart(page, 'flow'), [0.2, 0.45, 0.55, 0.8]),
      [true, false, false, true],
    );
    await eventually(
      () => chart(page, 'flow').locator('.value').getAttribute('class'),
      'value stale',
    );
    assert.equal(await page.getByLabel('Scene', { exact: true }).count(), 0);
  });

  await t.test('one of 50,000 channels is found and charted', async (t) => {
    const line = (time) => ({
      time: 1e9 + time,
      values: Object.fromEntries(
        Array.from({ length: 50_000 }, (_, index) => [`sensor ${index}`, index + time / 4]),
      ),
    });
    await push(server, 'wide', [line(0), line(1)]);
    await finish(server, 'wide');
    const page = await visit(t, browser, `${server.http}/#/?log=wide&t=1&chart=`);
    await page.getByRole('tree').evaluate((tree) => tree.scrollTo(0, tree.scrollHeight));
    await shows(page.getByRole('treeitem').last(), /^sensor 4999949999/);
    assert.ok((await page.getByRole('treeitem').count()) < 50);
    await page.getByPlaceholder('Search 50,000 channels').fill('31415');
    await page
      .getByRole('treeitem')
      .filter({ hasText: 'sensor 31415' })
      .click({ position: { x: 20, y: 10 } });
    await shows(chart(page, 'sensor 31415').locator('.value'), '31415');
    assert.ok(page.sent.every(({ data }) => (data.desired_streams?.length ?? 0) < 100));
  });
});
