import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsBrowser, startServer, tempDir } from '../../conformance/harness.js';
import {
  areNear,
  button,
  chart,
  eventually,
  launch,
  placeIn,
  push,
  sampled,
  shows,
  visit,
} from './viewer.js';

const RULES = 'alarms:\n  - {name: Oil hot, when: oil > 140, for: 1s, severity: critical}\n';
const START = Date.parse('2026-03-04T05:06:00Z') / 1000;

function countTones() {
  const { start } = OscillatorNode.prototype;
  window.tones = 0;
  OscillatorNode.prototype.start = function (...when) {
    window.tones++;
    start.apply(this, when);
  };
}

test('operating a rig', needsBrowser, async (t) => {
  const config = join(tempDir(), 'xvizd.yaml');
  writeFileSync(config, RULES);
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['--config', config])]);
  const run = (log, from, seconds, oil) =>
    push(
      server,
      log,
      sampled(seconds - 0.1, 10, (time) => ({
        time: START + from + time,
        values: { oil, rpm: 3000 + from },
      })),
    );

  await t.test('an alarm shows, sounds, marks its log and leaves a span', async (t) => {
    await run('cell', 0, 15, 100);
    const page = await visit(
      t,
      browser,
      `${server.http}/#/?log=cell&chart=/telemetry/oil&chart=/telemetry/rpm`,
    );
    await page.evaluate(countTones);
    const tones = () => page.evaluate(() => window.tones);
    await button(page, 'Sound alarms').click();
    await eventually(tones, 3);

    await run('cell', 15, 15, 150);
    const banner = page.getByRole('region', { name: 'Alarms' });
    await shows(banner.locator('li'), 'Oil hotcritical · raised at oil 150 · since 05:06:15');
    await shows(page.getByRole('article', { name: 'oil' }).locator('.remark'), 'Oil hot');
    await eventually(tones, (count) => count >= 6);
    await button(page, 'Silence').click();
    const list = await visit(t, browser, server.http);
    await shows(list.getByRole('row', { name: /cell/ }).locator('.alarm'), 'Oil hot');

    await run('cell', 30, 10, 100);
    await shows(banner, '');
    await shows(list.locator('.alarm'), '');
    const span = page.locator('.alarm-span');
    await eventually(() => placeIn(chart(page, 'oil'), span), areNear([15 / 60, 30 / 60], 0.01));
    assert.equal(await chart(page, 'rpm').locator('.alarm-span').count(), 0);
  });

  await t.test('the live window, the clock axis and the wall are kept in the link', async (t) => {
    await run('hall', 0, 100, 90);
    const page = await visit(t, browser, `${server.http}/#/?log=hall`, {
      timezoneId: 'Asia/Kolkata',
    });
    await button(page, 'Show clock times').click();
    await page.keyboard.press('+');
    const ticks = page.locator('.axis span');
    const expected = '10:37:10|10:37:15|10:37:20|10:37:25|10:37:30|10:37:35';
    await shows(ticks, expected);
    await button(page, 'Wall').click();
    await eventually(() => page.url(), /window=30.*&clock.*&wall/);
    await page.evaluate(() => localStorage.clear());
    await page.reload();

    const tiles = page.getByRole('article');
    await shows(tiles.locator('.value'), '3000|90');
    const covered = (all) =>
      all.reduce((sum, tile) => sum + tile.offsetWidth * tile.offsetHeight, 0);
    await eventually(
      () => tiles.evaluateAll(covered),
      (area) => area > 0.85 * 1280 * 800,
    );
    assert.ok((await tiles.locator('.value').first().boundingBox()).height > 150);
    await button(page, 'Review').click();
    await shows(ticks, expected);
  });
});
