import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsBrowser, startServer, tempDir } from '../../conformance/harness.js';
import { fromAbove, metadata, updates, writeShowcase } from './showcase.js';
import {
  button,
  clock,
  colorsAt,
  dragAcross,
  eventually,
  finish,
  launch,
  notices,
  push,
  rowsOf,
  shows,
  visit,
} from './viewer.js';

const GROUND = '#f4f5f8';

test('an XVIZ log', needsBrowser, async (t) => {
  const [browser, server] = await Promise.all([
    launch(t),
    startServer(t, ['-d', writeShowcase(tempDir())]),
  ]);
  const open = (t) => visit(t, browser, `${server.http}/#/?log=showcase&t=2`, { scene: true });

  await t.test('has each primitive drawn in its place and colour', async (t) => {
    const page = await open(t);
    const at = await fromAbove(page);
    const expected = [
      ['polygon', at(20, 0), '#0000ff'],
      ['style class', at(-20, 0), '#ff0000'],
      ['polyline', at(5, -10), '#00ff00'],
      ['vehicle-relative circle', at(0, 20), '#ff00ff'],
      ['linked circle', at(-30, -20), '#00ffff'],
      ['geographic circle', at(30, 30), '#880000'],
      ["stadium's end", at(22, -20), '#ffff00'],
      ['text', at(-20, 30), '#000088'],
      ['point', at(0, -30), '#008000'],
      ['prediction, not asked for', at(31, 15), GROUND],
    ];
    const seen = async () => {
      const colors = await colorsAt(
        page,
        expected.map(([, point]) => point),
      );
      return expected.map(([what], index) => `${what} ${colors[index]}`);
    };
    await eventually(
      seen,
      expected.map(([what, , color]) => `${what} ${color}`),
    );

    await page.getByLabel('Predict').fill('2');
    await page.getByLabel('/lane').uncheck();
    await eventually(() => colorsAt(page, [at(31, 15), at(5, -10)]), ['#888800', GROUND]);

    await page.mouse.click(at(-20, 0).x, at(-20, 0).y);
    await shows(page.getByLabel('Selected object').locator('dd'), '<b>alert</b>|/boxes|alert');
  });

  await t.test(
    'is seen from behind the vehicle, or from where the camera is dragged',
    async (t) => {
      const page = await open(t);
      const { x, y, width, height } = await page.getByLabel('Scene', { exact: true }).boundingBox();
      const centreLine = Array.from({ length: 80 }, (_, index) => ({
        x: x + width / 2,
        y: y + (height * index) / 80,
      }));
      const order = async () =>
        [...new Set(await colorsAt(page, centreLine))].filter((color) =>
          ['#ff00ff', '#2563eb', '#00ff00'].includes(color),
        );
      await eventually(order, ['#ff00ff', '#2563eb', '#00ff00']);
      await button(page, 'Free').click();
      await page.mouse.move(x + 100, y + height - 30);
      await page.mouse.down();
      await page.mouse.move(x + 100 + width / 4, y + height - 30, { steps: 5 });
      await page.mouse.up();
      await eventually(order, (colors) => !colors.includes('#ff00ff'));
      await button(page, 'Follow').click();
      await eventually(order, ['#ff00ff', '#2563eb', '#00ff00']);
    },
  );

  await t.test('has its ui_config honoured', async (t) => {
    const page = await open(t);
    const part = (name) => page.getByRole('region', { name, exact: true });
    const table = page.getByRole('table', { name: 'Objects' });
    await shows(part('Speed').locator('.legend'), 'speed40m/smin 0 max 100');
    await shows(part('Plan').locator('.entry'), 'high23|low18|speed20');
    await eventually(
      () => rowsOf(table),
      [
        ['Cars', '0'],
        ['<i>van</i>', '80'],
      ],
    );
    await page.keyboard.press('ArrowRight');
    await shows(clock(page), '0:02.100');
    await shows(part('Plan').locator('.entry'), 'high24|low19|speed21');
    await button(page, 'Collapse Cars').click();
    await eventually(() => rowsOf(table), [['Cars', '0']]);
    const pixel = (canvas) => [...canvas.getContext('2d').getImageData(0, 0, 1, 1).data];
    await eventually(() => page.locator('.camera canvas').evaluate(pixel), [255, 0, 0, 255]);

    await page.getByRole('combobox', { name: 'Planner' }).selectOption({ label: 'brisk' });
    await shows(notices(page), /reconfigure/);
    assert.deepEqual(page.sent.find(({ type }) => type === 'xviz/reconfigure').data, {
      update_type: 'DELTA',
      config_update: { planner: { mode: 'brisk' } },
    });

    await button(page, 'Play').click();
    await shows(clock(page), '0:05.000');
    await shows(part('Speed').locator('.value'), '100');
  });

  await t.test(
    'with many streams has a tree, colours its clouds, and links to all that',
    async (t) => {
      const rings = Array.from({ length: 50 }, (_, index) => `/map/lane/${index}`);
      const streams = Object.fromEntries(rings.map((ring) => [ring, metadata.streams['/lane']]));
      const [set] = updates[0].updates;
      // The lowest point is the brightest.
      const points = [
        { points: [-20, 20, 0, 20, 20, 5], colors: [200, 200, 200, 255, 90, 90, 90, 255] },
      ];
      const primitives = { '/cloud': { points }, [rings[7]]: set.primitives['/lane'] };
      for (const message of [
        {
          type: 'xviz/metadata',
          data: { version: '2.0.0', streams: { ...streams, '/cloud': metadata.streams['/cloud'] } },
        },
        {
          type: 'xviz/state_update',
          data: {
            ...updates[0],
            updates: [{ timestamp: set.timestamp, poses: set.poses, primitives }],
          },
        },
      ]) {
        await push(server, 'many', [message]);
      }
      await finish(server, 'many');
      const page = await visit(t, browser, `${server.http}/#/?log=many`, { scene: true });
      const at = await fromAbove(page);
      const [low, high, lane] = [at(-20, 20), at(20, 20), at(5, -10.5)];
      const [cold, hot] = ['#4a5bdc', '#dd2c3c'];
      await page.getByLabel('Colour clouds by').selectOption('intensity');
      await eventually(() => colorsAt(page, [low, high, lane]), [hot, cold, '#00ff00']);
      await page.getByLabel('Colour clouds by').selectOption('height');
      await shows(page.getByLabel('Data').locator('.name'), 'All streams|cloud|map');
      await page.getByLabel('All in /map').uncheck();
      await eventually(() => colorsAt(page, [low, high, lane]), [cold, hot, GROUND]);

      // How far a drag takes the camera depends on which moves the page gets to see.
      const east = () => Number(/view=([^,]+)/.exec(page.url())?.[1] ?? 0);
      await page.mouse.move(lane.x, lane.y);
      await page.mouse.down();
      await page.mouse.move(lane.x + 120, lane.y, { steps: 6 });
      await page.mouse.up();
      await eventually(east, (metres) => metres < -5);
      const places = () => [at(-20 - east(), 20), at(20 - east(), 20), at(5 - east(), -10.5)];
      await eventually(() => colorsAt(page, places()), [cold, hot, GROUND]);
      const colleague = await visit(t, browser, page.url(), { scene: true });
      await eventually(() => colorsAt(colleague, places()), [cold, hot, GROUND]);

      await button(colleague, 'Follow').click();
      await eventually(() => colleague.url(), /camera=follow&clouds/);
      await dragAcross(colleague, colleague.locator('.scene-canvas'), 0.3, 0.6);
      await eventually(() => colleague.url(), /view=0,0,0,0,0,[1-9]/);
    },
  );
});
