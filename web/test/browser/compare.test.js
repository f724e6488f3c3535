import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsBrowser, startServer, tempDir } from '../../conformance/harness.js';
import { button, chart, dragAcross, eventually, launch, readLog, shows, visit } from './viewer.js';

const LENGTH = 1000;

/** One lap of a round track, driven at one speed for its first half and another for its second. */
function lapFile(first, second, withPosition) {
  const half = LENGTH / 2 / first;
  const radius = LENGTH / (2 * Math.PI);
  const rows = Array.from({ length: 10 * (half + LENGTH / 2 / second) + 1 }, (_, index) => {
    const time = index / 10;
    const angle = (time <= half ? time * first : LENGTH / 2 + (time - half) * second) / radius;
    const place = withPosition ? [radius * Math.cos(angle), radius * Math.sin(angle)] : [];
    return [time, time <= half ? first : second, ...place].join();
  });
  return [`Time (s),Speed (m/s)${withPosition ? ',X (m),Y (m)' : ''}`, ...rows].join('\n');
}

test('comparing laps', needsBrowser, async (t) => {
  const dir = tempDir();
  writeFileSync(join(dir, 'steady.csv'), lapFile(25, 25, true));
  writeFileSync(join(dir, 'uneven.csv'), lapFile(50, 10, true));
  writeFileSync(join(dir, 'no-gps.csv'), lapFile(50, 10, false));
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['--demo', '-d', dir])]);

  await t.test("two of one log end apart by their times' difference", async (t) => {
    const { laps } = (await readLog(server, 'demo-lap')).metadata.log_info;
    const timeOf = (number) =>
      laps.filter((lap) => lap.number === number).map((lap) => lap.end_time - lap.start_time)[0];
    const page = await visit(t, browser, `${server.http}/#/?log=demo-lap`);
    await button(page, 'Compare').click();
    await page.getByLabel('Reference lap').selectOption('2');
    await page.getByLabel('Compared lap').selectOption('4');
    const difference = timeOf(4) - timeOf(2);
    const expected = `${difference < 0 ? '−' : '+'}${Math.abs(difference).toFixed(3)}`;
    await shows(page.locator('.total'), expected);
    await eventually(() => page.url(), /compare=2&with=4/);
    await page.reload();
    await shows(page.locator('.total'), expected);
  });

  for (const other of ['uneven.csv', 'no-gps.csv']) {
    await t.test(`${other} gains, then loses, by distance`, async (t) => {
      const page = await visit(
        t,
        browser,
        `${server.http}/#/?log=steady.csv&chart=/telemetry/Speed&compare=`,
      );
      await page.getByLabel('Compared log').selectOption(other);
      await shows(page.locator('.total'), '+20.000');
      const lost = chart(page, 'Time lost');
      for (const [fraction, seconds, speeds] of [
        [0.25, -5, '25|50'],
        [0.75, 5, '25|10'],
      ]) {
        await dragAcross(page, lost.locator('.u-over'), fraction, fraction);
        await shows(
          lost.locator('.value'),
          (text) => Math.abs(Number(text.replace('−', '-')) - seconds) < 0.3,
        );
        await shows(chart(page, 'Speed').locator('.value'), speeds);
      }
    });
  }
});
