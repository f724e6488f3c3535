import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsBrowser, startServer } from '../../conformance/harness.js';
import {
  areNear,
  button,
  chart,
  csvFolder,
  csvRows,
  eventually,
  exported,
  figureNames,
  launch,
  notices,
  pointAcross,
  sampled,
  shows,
  showsNumber,
  showsNumbers,
  visit,
} from './viewer.js';

const RATE = 500;
const TURN = 2 * Math.PI;
/** A minute in three laps. The vibration is far faster than any frame of the whole view. */
const ROWS = sampled(60, RATE, (time, index) => ({
  time,
  lap: Math.min(3, 1 + Math.floor(time / 20)),
  ramp: index,
  shake: 1 + 2 * Math.sin(TURN * (time < 40 ? 137.3 : 61) * time),
  'Lateral acc': 1.5 * Math.cos((TURN * time) / 10),
  'Longitudinal acc': 1.5 * Math.sin((TURN * time) / 10),
  valve: index % 4 === 0 ? 7 : 2,
}));

function figuresOf(name, from, to) {
  const values = ROWS.filter(({ time }) => time >= from && time <= to).map((row) => row[name]);
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length;
  return [Math.min(...values), Math.max(...values), mean, Math.sqrt(variance)];
}

const at = (name, time) => ROWS[Math.floor(time * RATE + 1e-6)][name];

test('asking questions of a log', needsBrowser, async (t) => {
  const dir = csvFolder({
    'rig.csv': [
      'Time (s),Lap,ramp,shake (g),Lateral acc (g),Longitudinal acc (g),valve',
      ROWS.map(Object.values),
    ],
    'text.csv': [
      'time,flow,remark',
      [
        [0, -1, '=1+1'],
        [1, -2, 'fine'],
        [2, -3, '@cmd'],
      ],
    ],
  });
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['-d', dir])]);
  const open = (t, query) => visit(t, browser, `${server.http}/#/?${query}`);
  const CHARTS = 'chart=/telemetry/shake&chart=/telemetry/ramp';

  for (const [where, source] of [
    ['this server', 'log=rig.csv'],
    ['a server with no routes', `url=${server.ws}/rig.csv`],
  ]) {
    await t.test(`two cursors and a table by lap count every sample, on ${where}`, async (t) => {
      const page = await open(t, `${source}&t=12.501&${CHARTS}`);
      await showsNumber(chart(page, 'ramp').locator('.value'), 6250);
      await page.keyboard.press('m');
      await page.keyboard.press('End');
      await shows(page.locator('.apart'), 'Δ 47.499 s');
      for (const name of ['shake', 'ramp']) {
        const expected = [
          at(name, 60) - at(name, 12.501),
          ...figuresOf(name, 12.501, 60).slice(0, 3),
        ];
        await showsNumbers(chart(page, name).locator('.between'), expected);
      }

      await button(page, 'Analyse').click();
      await button(page, 'Statistics').click();
      const cells = page.getByRole('row', { name: /^Lap 2/ }).locator('td:nth-child(n+3)');
      const expected = ['shake', 'ramp'].flatMap((name) => figuresOf(name, 20, 39.999));
      await showsNumbers(cells, expected);
      const table = csvRows(await exported(page, 'Table'));
      assert.ok(areNear([20, ...expected], 1e-9)(table[2].slice(1).map(Number)), table[2]);
      await shows(notices(page), '');
    });
  }

  await t.test('the pointer shows the true sample, and Shift and a drag measures', async (t) => {
    const page = await open(t, `log=rig.csv&${CHARTS}`);
    await shows(chart(page, 'ramp').locator('.max'), '30000');
    const area = chart(page, 'ramp').locator('.u-over');
    await page.mouse.move(...(await pointAcross(area, 0.7)));
    // The ramp's value is the sample's number, and so says which of the other channel's is due.
    await eventually(
      async () => (await page.locator('.hovered .exact').allTextContents()).map(Number),
      ([shake, index]) => Math.abs(index - 21_000) < 60 && areNear([ROWS[index].shake])([shake]),
    );
    await page.keyboard.down('Shift');
    await page.mouse.down();
    await page.mouse.move(...(await pointAcross(area, 0.2)), { steps: 2 });
    await page.mouse.up();
    await showsNumbers(
      chart(page, 'ramp').locator('.between'),
      [15_000, 6000, 21_000, 13_500],
      0.02,
    );
  });

  await t.test('a spectrum, a histogram and a g-g plot are of true samples', async (t) => {
    const page = await open(t, `log=rig.csv&${CHARTS}&from=0&to=30&analyse=spectrum`);
    await showsNumbers(page.locator('.peak'), [137.3, 2], 1e-3);
    await shows(chart(page, 'Spectrum').locator('.reach'), 'sampled at 500 Hz');
    await page.getByLabel('Over', { exact: true }).selectOption('3');
    await showsNumbers(page.locator('.peak'), [61, 2], 1e-3);

    await button(page, 'Histogram').click();
    await page.getByLabel('Channel', { exact: true }).selectOption('/telemetry/valve');
    await shows(chart(page, 'Histogram').locator('.name'), 'valve');
    await page.mouse.move(
      ...(await pointAcross(chart(page, 'Histogram').locator('.u-over'), 0.95)),
    );
    await showsNumbers(page.locator('.hovered'), [7, 8, 25], 1e-3);

    await page.goto(
      `${server.http}/#/?log=rig.csv&${CHARTS}&analyse=scatter&z=/telemetry/ramp&lap=1&from=0&to=30`,
    );
    await page.getByLabel('Over', { exact: true }).selectOption('');
    const plot = chart(page, 'Scatter');
    await shows(
      plot.locator('.legend'),
      /^Longitudinal acc \(g\) against Lateral acc \(g\)15,001 samplesramp 0\s*15000/,
    );
    const inked = (canvas) => {
      const { offsetLeft, offsetTop, offsetWidth, offsetHeight } =
        canvas.parentNode.querySelector('.u-over');
      const radius = Math.min(offsetWidth, offsetHeight) / 2 / 1.08;
      const pixel = (right, up) =>
        canvas
          .getContext('2d')
          .getImageData(
            offsetLeft + offsetWidth / 2 + right * radius,
            offsetTop + offsetHeight / 2 - up * radius,
            1,
            1,
          ).data;
      const isDot = ([red, , blue, alpha]) => alpha > 100 && Math.abs(red - blue) > 40;
      return [
        [1, 0],
        [0, 1],
        [-0.6, -0.8],
        [0.5, 0.3],
      ].map((place) => isDot(pixel(...place)));
    };
    await eventually(() => plot.locator('canvas').evaluate(inked), [true, true, true, false]);
    await page.mouse.click(...(await pointAcross(page.locator('.dots'), 0.01)));
    await showsNumbers(
      page.getByRole('treeitem', { name: /Lateral/ }).locator('.value'),
      [-1.5],
      0.01,
    );
  });

  await t.test(
    'a maths channel is completed, corrected, previewed, linked and changed',
    async (t) => {
      const page = await open(t, 'log=rig.csv&t=10&chart=/telemetry/ramp');
      await button(page, 'New maths channel').click();
      const [dialog, formula] = [
        page.getByRole('dialog'),
        page.getByLabel('Formula', { exact: true }),
      ];
      await dialog.getByLabel('Name').fill('total');
      await dialog.getByLabel('Unit').fill('N');
      await formula.fill('rmap + late');
      await shows(dialog.getByRole('option'), 'Lateral acc g');
      await page.keyboard.press('Tab');
      await eventually(() => formula.inputValue(), 'rmap + ch("Lateral acc")');
      await shows(dialog.getByRole('alert'), /no channel "rmap"; did you mean ramp/);
      await shows(dialog.locator('mark'), 'rmap');
      await formula.fill('ramp + 2 * ch("Lateral acc")');
      await showsNumbers(chart(page, 'Preview').locator('.max'), [30_003]);
      await page.keyboard.press('Enter');
      await shows(chart(page, 'total').locator('.entry'), /^total5003(\.0*)?N$/);

      await eventually(() => page.url(), /derive\.total=/);
      const colleague = await visit(
        t,
        browser,
        `${page.url()}&mark=0&derive.broken=absent*2&chart=/derived/broken`,
      );
      await shows(chart(colleague, 'broken').locator('.bad'), /no channel "absent"/);
      await showsNumbers(chart(colleague, 'total').locator('.between b').first(), [5000]);
      await showsNumbers(chart(colleague, 'total').locator('.between b').nth(2), [5003]);
      await shows(notices(colleague), '');

      await page.goto(`${server.http}/#/?log=rig.csv&t=10`);
      await showsNumber(chart(page, 'total').locator('.value'), 5003);
      await button(chart(page, 'total'), 'Edit total').click();
      await formula.fill('0 - ramp ');
      await button(dialog, 'Save').click();
      await shows(chart(page, 'total').locator('.reach'), 'min -30000 max 0');
      await button(chart(page, 'total'), 'Edit total').click();
      await button(dialog, 'Delete').click();
      await eventually(() => figureNames(page), ['ramp']);
      await shows(notices(page), '');
    },
  );

  await t.test('what is on screen is exported as CSV, Parquet and PNG', async (t) => {
    const page = await open(
      t,
      'log=rig.csv&from=10&to=30&chart=/telemetry/ramp&chart=/derived/twice&derive.twice=2*ramp',
    );
    await shows(chart(page, 'twice').locator('.max'), /^(30000|299\d\d)$/);
    const csv = await exported(page, 'CSV');
    const [header, ...rows] = csvRows(csv);
    const columns = ['ramp', 'twice'].map((name) =>
      header.findIndex((title) => title.includes(name)),
    );
    assert.equal(csv.name, 'rig 10-30s.csv');
    assert.deepEqual(
      rows.map((row) => columns.map((column) => Number(row[column]))),
      sampled(20, RATE, (_, index) => [5000 + index, 10_000 + 2 * index]),
    );
    const { bytes } = await exported(page, 'Parquet');
    assert.match(bytes.toString('latin1'), /^PAR1.*twice.*PAR1$/s);

    const png = (await exported(page, 'PNG')).bytes.toString('base64');
    const [views, area] = await Promise.all(
      [page.locator('.views'), chart(page, 'ramp').locator('.u-over')].map((part) =>
        part.boundingBox(),
      ),
    );
    const seen = await page.evaluate(
      async ([png, x, y]) => {
        const image = await createImageBitmap(
          new Blob([Uint8Array.from(atob(png), (c) => c.charCodeAt(0))]),
        );
        const canvas = new OffscreenCanvas(image.width, image.height).getContext('2d');
        canvas.drawImage(image, 0, 0);
        const hasLine = (top) =>
          canvas
            .getImageData(x, top, 4, 12)
            .data.some((red, at, data) => at % 4 === 0 && data[at + 2] - red > 100);
        return [image.height, hasLine(y - 6), hasLine(y + 60)];
      },
      [png, 2 * (area.x + area.width / 2 - views.x), 2 * (area.y + area.height / 2 - views.y)],
    );
    assert.deepEqual(seen, [Math.ceil(2 * views.height), true, false]);
  });

  await t.test("users' text stays text in a spreadsheet", async (t) => {
    for (const source of ['log=text.csv', `url=${server.ws}/text.csv`]) {
      const page = await open(t, `${source}&chart=/telemetry/flow&chart=/telemetry/remark`);
      const rows = csvRows(await exported(page, 'CSV')).slice(1);
      assert.deepEqual(
        rows.map((row) => row.slice(-2).join()),
        ["-1,'=1+1", '-2,fine', "-3,'@cmd"],
      );
    }
  });
});
