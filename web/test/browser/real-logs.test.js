import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsBrowser, needsShared, sharedData, startServer } from '../../conformance/harness.js';
import { fromAbove } from './showcase.js';
import {
  button,
  chart,
  clock,
  eventually,
  figureNames,
  launch,
  readLog,
  rowsOf,
  secondsOf,
  shows,
  showsNumber,
  visit,
} from './viewer.js';

const NUSCENES = 'xviz/nuscenes-js-glb';
const TRACK_DAY = 'telemetry/trackaddict_stc.csv';

function trackDayRows() {
  const lines = readFileSync(join(sharedData, TRACK_DAY), 'utf8').split('\n');
  const cells = lines.filter((line) => /^\d/.test(line)).map((line) => line.split(',').map(Number));
  return cells.map((row) => ({ time: row[0], lap: row[2], latitude: row[7], speed: row[11] }));
}

const vertices = (list) =>
  Array.isArray(list[0])
    ? list
    : Array.from({ length: list.length / 3 }, (_, index) => list.slice(3 * index, 3 * index + 3));

test('real logs', { ...needsBrowser, ...needsShared }, async (t) => {
  const [browser, server] = await Promise.all([launch(t), startServer(t, ['-d', sharedData])]);

  await t.test("nuScenes: a frame's objects, points and images", async (t) => {
    const { sets } = await readLog(server, NUSCENES, { to: 0.52 });
    const latest = (stream) => sets.findLast((set) => set.primitives?.[stream]).primitives[stream];
    const page = await visit(t, browser, `${server.http}/#/?log=${NUSCENES}&t=0.52`, {
      scene: true,
    });
    const count = (stream) => page.getByTitle(stream, { exact: true }).locator('.count');
    await shows(
      count('/movable_object/barrier'),
      String(latest('/movable_object/barrier').polygons.length),
    );
    await shows(
      count('/lidar/points'),
      vertices(latest('/lidar/points').points[0].points).length.toLocaleString('en'),
    );
    const { width_px, height_px } = latest('/camera/cam_front').images[0];
    const sizes = () =>
      page
        .locator('.camera canvas')
        .evaluateAll((all) => all.map(({ width, height }) => [width, height]));
    await eventually(sizes, Array(6).fill([width_px, height_px]));

    const at = await fromAbove(page);
    const [car] = latest('/vehicle/car').polygons;
    const [corner, , opposite] = vertices(car.vertices);
    const { position } = sets.at(-1).poses['/vehicle_pose'];
    const { x, y } = at(
      ...[0, 1].map((axis) => (corner[axis] + opposite[axis]) / 2 - position[axis]),
    );
    // The scene may not have been drawn yet.
    await eventually(async () => {
      await page.mouse.click(x, y);
      return (await page.getByLabel('Selected object').locator('dd').allTextContents())[0];
    }, car.base.object_id);

    await page.keyboard.press('ArrowLeft');
    await shows(clock(page), `0:0${(sets.at(-1).timestamp - sets[0].timestamp).toFixed(3)}`);
  });

  await t.test("a track day's CSV: values, laps, map and comparison", async (t) => {
    const rows = trackDayRows();
    const row = rows.findLast(({ time }) => time <= 650);
    const page = await visit(t, browser, `${server.http}/#/?log=${TRACK_DAY}&t=650`, {
      scene: true,
    });
    const speed = chart(page, 'Speed');
    await shows(speed.locator('.reach'), 'min 0 max 158');
    await shows(speed.locator('.unit'), 'Km/h');
    await showsNumber(speed.locator('.value'), row.speed);
    await shows(
      page.getByRole('treeitem', { name: /Latitude/ }).locator('.value'),
      row.latitude.toFixed(6),
    );
    const fastest = Math.max(
      ...rows.filter(({ lap }) => lap === row.lap).map(({ speed }) => speed),
    );
    await showsNumber(page.locator('.track-legend .max'), fastest);

    const laps = await rowsOf(page.getByRole('table', { name: 'Laps' }));
    assert.deepEqual(
      laps.map(([number]) => number),
      ['0', '1', '2', '3', '4', '5'],
    );
    assert.equal(laps[2][2], 'best');
    // The logger's own notes say 1:47.089, between fixes that come once a second.
    assert.ok(Math.abs(secondsOf(laps[2][1]) - 107.089) < 1, laps[2][1]);
    await button(page, 'Compare').click();
    await shows(page.locator('.total'), laps[3][2]);
    await page.getByLabel('Compared lap').selectOption('1');
    await shows(page.locator('.warning'), /may not line up/);
  });

  await t.test('one whole lap between two fragments is the best, and stands alone', async (t) => {
    const log = 'telemetry/racechrono_v3_tianma.csv';
    const page = await visit(t, browser, `${server.http}/#/?log=${log}&compare=`);
    const gaps = async () =>
      (await rowsOf(page.getByRole('table', { name: 'Laps' }))).map(([lap, , gap]) => lap + gap);
    await eventually(gaps, ['8', '9best', '10']);
    await shows(page.getByLabel('Reference lap').locator('option:checked'), 'Lap 9 · 1:16.329');
    await shows(page.locator('.hint'), /no other whole lap/);
  });

  await t.test(
    'a lone lap of Bahrain is its true length, and is not compared with itself',
    async (t) => {
      const log = 'telemetry/fastf1_bahrain23_ver.csv';
      const page = await visit(
        t,
        browser,
        `${server.http}/#/?log=${log}&chart=/telemetry/Speed&compare=`,
      );
      await shows(page.locator('.axis span').last(), '5000 m');
      assert.deepEqual(await figureNames(page), ['Speed']);
    },
  );

  await t.test("a robot's bag leads with its scene, and charts its motion", async (t) => {
    const page = await visit(t, browser, `${server.http}/#/?log=robots/tb3_gazebo`);
    await eventually(() => figureNames(page), ['twist.twist.linear.x', 'twist.twist.angular.z']);
    const { width } = await page.getByLabel('Scene', { exact: true }).boundingBox();
    assert.ok(width > 1280 / 2, `the scene is ${width} px wide`);
  });
});
