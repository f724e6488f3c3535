import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsBrowser, startServer, tempDir } from '../../conformance/harness.js';
import {
  areNear,
  axisLabels,
  button,
  chart,
  colorsAt,
  csvRows,
  dragAcross,
  eventually,
  exported,
  launch,
  readLog,
  rowsOf,
  sampled,
  secondsOf,
  shows,
  showsNumbers,
  visit,
} from './viewer.js';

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

const RADIUS = 160;
/** Seconds that each lap of circuit.csv takes. */
const LAP_TIMES = [40, 44, 36, 50, 42];

/** Laps that begin due east of the centre, each at its own steady speed, with no lap channel. */
function circuitFile() {
  const rows = sampled(212, 10, (time) => {
    let [lap, into] = [0, time];
    for (; lap < LAP_TIMES.length - 1 && into >= LAP_TIMES[lap]; lap++) into -= LAP_TIMES[lap];
    const angle = (2 * Math.PI * into) / LAP_TIMES[lap];
    const speed = (2 * Math.PI * RADIUS) / LAP_TIMES[lap];
    return [time, speed, RADIUS * Math.cos(angle), RADIUS * Math.sin(angle)];
  });
  return ['Time (s),Speed (m/s),X (m),Y (m)', ...rows].join('\n');
}

test('comparing laps', needsBrowser, async (t) => {
  const dir = tempDir();
  writeFileSync(join(dir, 'steady.csv'), lapFile(25, 25, true));
  writeFileSync(join(dir, 'uneven.csv'), lapFile(50, 10, true));
  writeFileSync(join(dir, 'no-gps.csv'), lapFile(50, 10, false));
  writeFileSync(join(dir, 'circuit.csv'), circuitFile());
  const straight = (header, values) =>
    [header, ...sampled(10, 10, (time) => [time, values])].join('\n');
  writeFileSync(
    join(dir, 'metric.csv'),
    straight('Time (s),Speed (km/h),Oil (°C),Flow (l/min)', [100, 90, 5]),
  );
  writeFileSync(
    join(dir, 'imperial.csv'),
    straight('Time (s),Speed (mph),Oil (F),Flow (kg/s)', [60, 212, 7]),
  );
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

  await t.test('known units are converted, and others are both labelled', async (t) => {
    const charts = ['Speed', 'Oil', 'Flow'].map((name) => `chart=/telemetry/${name}`).join('&');
    const page = await visit(t, browser, `${server.http}/#/?log=metric.csv&${charts}&compare=`);
    await shows(page.locator('.hint'), /^This log has no laps/);
    await shows(chart(page, 'Speed').locator('.value'), '100');
    await page.getByLabel('Compared log').selectOption('imperial.csv');
    await shows(chart(page, 'Speed').locator('.entry'), 'Speed10096.561km/h');
    await shows(chart(page, 'Oil').locator('.entry'), 'Oil90100°C');
    await shows(chart(page, 'Flow').locator('.entry'), 'Flow5l/min7kg/s');
    await eventually(
      () => axisLabels(chart(page, 'Flow'), 'right'),
      (labels) => labels.includes('7'),
    );

    await dragAcross(page, chart(page, 'Speed').locator('.u-over'), 0.36, 0.72);
    await eventually(() => page.url(), /metres=(99|100)[.\d]*,(199|200)/);
    await page.reload();
    await showsNumbers(page.locator('.axis span').nth(2), [150], 0.15);
    const [header, row] = csvRows(await exported(page, 'Table'));
    assert.equal(header[3], 'imperial.csv: Speed (km/h)');
    assert.ok(areNear([100, 96.56064])(row.slice(2, 4).map(Number)), row);
  });

  await t.test('a start line makes laps, and several are compared and drawn', async (t) => {
    const page = await visit(t, browser, `${server.http}/#/?log=circuit.csv`, { scene: true });
    await page.locator('.track-legend .max').waitFor();
    const { x, y, width, height } = await page.locator('.scene-canvas').boundingBox();
    const radius = Math.min(width - 48, height - 100) / 2;
    await button(page, 'Make laps from a start line').click();
    // The scene may not have been drawn yet.
    await eventually(async () => {
      await page.mouse.click(x + width / 2 - radius, y + height / 2);
      return button(page, 'Remove the start line').count();
    }, 1);
    // Due west, a lap is the second half of one of the file's and the first half of the next.
    const laps = async () =>
      (await rowsOf(page.getByRole('table', { name: 'Laps' }))).map((row) => secondsOf(row[1]));
    await eventually(laps, areNear([20, 42, 40, 43, 46, 21], 0.02));

    await eventually(() => page.url(), /line=/);
    await page.goto(`${server.http}/#/?log=circuit.csv&chart=/telemetry/Speed&line=20&compare=`);
    await eventually(laps, areNear([20, 42, 40, 43, 46, 21], 0.001));
    await showsNumbers(page.locator('.total'), [2], 0.02);
    await button(page, 'Add a lap').click();
    await showsNumbers(page.locator('.total'), [2, 3], 0.02);
    const across = sampled(15, 1, (step) => ({
      x: x + width / 2,
      y: y + height / 2 - radius - 7 + step,
    }));
    await eventually(
      () => colorsAt(page, across),
      (colors) => ['#2563eb', '#d9560b', '#0e8a55'].every((color) => colors.includes(color)),
    );
    await button(page, 'Analyse').click();
    await button(page, 'Statistics').click();
    const second = page.getByRole('row', { name: /^Lap 2/ }).getByRole('cell');
    await showsNumbers(second.nth(2), [(2 * Math.PI * RADIUS) / 44]);
    await showsNumbers(second.nth(3), [(2 * Math.PI * RADIUS) / 36]);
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
