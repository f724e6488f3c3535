import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Catalog } from '../../src/data/catalog.ts';
import { buildTree, treeRows } from '../../src/data/channel-tree.ts';
import { formatDuration, formatSigned, formatValue } from '../../src/data/format.ts';
import { numberTicks, timeTicks } from '../../src/data/ticks.ts';
import { optionAt, patchAt } from '../../src/protocol/options.ts';
import { arrangementOf } from '../../src/state/arrangement.ts';
import { Clock } from '../../src/state/clock.ts';
import { Liveness } from '../../src/state/liveness.ts';
import { formatLink, parseLink } from '../../src/state/route.ts';

test('a link survives any name', () => {
  const link = {
    source: { log: 'a/b c&d=#1+%.csv' },
    time: 12.345678,
    zoom: { start: 0, end: 20 },
    mark: 3,
    window: 15,
    layout: {
      charts: [['/x,y', '/&and=z'], ['/°C']],
      scales: { '/x,y': { max: 1e-9 }, '/&and=z': { min: -1, max: 2, right: true } },
      readouts: [],
      formulas: { 'a&b': { formula: 'ch("x,y") + 1 % 2', unit: 'm/s²' } },
      clockAxis: true,
      hidden: ['/a b', '/c'],
      colorBy: '/x,y',
      cloudColor: 'height',
      camera: 'free',
      startLine: 0,
    },
    cameraOffset: [1, -2, 0, 0.5, 10, 90],
    comparison: { lap: 0, others: [{ log: 'other' }, { lap: 2 }], zoom: { start: 5, end: 90 } },
    analysis: { kind: 'scatter', x: '/x,y', z: '', lap: 0 },
    wall: true,
  };
  assert.deepEqual(parseLink(formatLink(link)), link);
});

test('a damaged link loses only the damaged part', () => {
  const { time, zoom, layout } = parseLink('#/?log=a&t=soon&from=5&to=1&and=/orphan&chart=/x');
  assert.deepEqual([time, zoom, layout.charts], [undefined, undefined, [['/x']]]);
  assert.equal(parseLink('#/?url=file:///log'), undefined);
});

test('a link with one compared lap, of another log, needs no `with`', () => {
  const others = (query) => parseLink(`#/?log=a&compare=1&${query}`).comparison.others;
  assert.deepEqual(others('of=b'), [{ log: 'b' }]);
  assert.deepEqual(others('with=2&of=b'), [{ lap: 2, log: 'b' }]);
});

test('a layout file is refused for the part that is wrong', () => {
  assert.throws(() => arrangementOf({ logs: [] }), /no "charts"/);
  assert.throws(() => arrangementOf({ charts: [], scales: { '/a': { min: '1' } } }), /"scales"/);
  assert.deepEqual(arrangementOf({ charts: [[], ['/a']] }).charts, [['/a']]);
});

test('even a short axis has two ticks', () => {
  const labels = (start, end) => numberTicks({ start, end }, 1.5).map(({ label }) => label);
  assert.deepEqual(labels(4900, 8400), ['6000', '8000']);
  assert.deepEqual(labels(-8, 108), ['0', '100']);
});

test('a source looks live only while its end moves', () => {
  const now = 1.8e9;
  const stopped = (liveness, end, after) => liveness.stoppedFor(end, 1000 * (now + after));
  const [late, replay] = [new Liveness(), new Liveness()];
  assert.equal(stopped(late, now - 300, 0), 300);
  assert.equal(stopped(late, now - 299, 1), undefined);
  assert.equal(stopped(late, now - 299, 21), 20);
  assert.equal(stopped(replay, 5, 0), undefined);
  // A sender that speaks every half minute is not late after 40 s.
  assert.equal(stopped(replay, 35, 30), undefined);
  assert.equal(stopped(replay, 35, 70), undefined);
  assert.equal(stopped(replay, 35, 130), 100);
});

test('numbers and times are written as an engineer expects', () => {
  const values = [
    [123456.7],
    [0.123456],
    [1.5, undefined, 2],
    [-0.001, '%5.1f'],
    [7.6, '%d'],
    [1.2e-7],
    [undefined],
  ];
  assert.deepEqual(
    values.map((args) => formatValue(...args)),
    ['123457', '0.1235', '1.50', '0.0', '8', '1.20e-7', '–'],
  );
  assert.deepEqual(
    [59.9996, 3725.5, -1].map((seconds) => formatDuration(seconds)),
    ['1:00.000', '1:02:05.500', '-0:01.000'],
  );
  assert.deepEqual(
    [-0.0001, -1.5].map((seconds) => formatSigned(seconds)),
    ['+0.000', '−1.500'],
  );
});

test('ticks fall on round times since the origin', () => {
  const origin = 1_766_286_000.123;
  const labels = (from, to) =>
    timeTicks({ start: origin + from, end: origin + to }, origin, 4).map(({ label }) => label);
  assert.deepEqual(labels(10, 200), ['1:00', '2:00', '3:00']);
  assert.deepEqual(labels(1, 1.006), ['0:01.000', '0:01.002', '0:01.004', '0:01.006']);
});

test("a select's pointer becomes a merge patch", () => {
  assert.deepEqual(patchAt('/a~1b/c~0', 1), { 'a/b': { 'c~': 1 } });
  assert.equal(optionAt({ a: { b: 2 } }, '/a/b'), 2);
});

test('a search finds channels by every word, in name, folder, unit or description', () => {
  const series = (units) => ({ category: 'TIME_SERIES', units });
  const { channels } = new Catalog({
    streams: {
      '/telemetry/Engine/T10': series('°C'),
      '/telemetry/Engine/T9': series('°C'),
      '/telemetry/Body/P': series('bar'),
    },
    log_info: { parameters: { '/telemetry/Engine/T9': { description: 'Oil temperature' } } },
  });
  const found = (search) =>
    treeRows(buildTree(channels.values()), search, () => false).map(
      (row) => row.channel?.label ?? row.folder.name,
    );
  assert.deepEqual(found(''), ['Body', 'Engine']);
  assert.deepEqual(found('°c'), ['Engine', 'T9', 'T10']);
  assert.deepEqual(found('oil ENGINE'), ['Engine', 'T9']);
});

test('playing waits for data, turns the page, and stops at the end', () => {
  const clock = new Clock();
  clock.setBounds({ start: 0, end: 100 });
  clock.show({ start: 0, end: 20 });
  clock.togglePlay();
  clock.advance(30, 21);
  assert.deepEqual([clock.time.value, clock.view.value], [21, { start: 20, end: 40 }]);
  clock.advance(500, Infinity);
  assert.deepEqual([clock.time.value, clock.playing.value], [100, false]);
});

test('a paused live view stays put, and playing catches up with the edge', () => {
  const clock = new Clock();
  clock.setLive(true);
  clock.follow();
  clock.setBounds({ start: 0, end: 100 });
  clock.togglePlay();
  clock.setBounds({ start: 0, end: 110 });
  assert.deepEqual([clock.time.value, clock.view.value], [100, { start: 40, end: 100 }]);
  clock.togglePlay();
  clock.advance(20, Infinity);
  assert.deepEqual([clock.following.value, clock.view.value], [true, { start: 50, end: 110 }]);
});
