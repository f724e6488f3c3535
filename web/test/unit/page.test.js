import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Catalog } from '../../src/data/catalog.ts';
import { buildTree, treeRows } from '../../src/data/channel-tree.ts';
import { formatDuration, formatSigned, formatValue } from '../../src/data/format.ts';
import { timeTicks } from '../../src/data/ticks.ts';
import { optionAt, patchAt } from '../../src/protocol/options.ts';
import { Clock } from '../../src/state/clock.ts';
import { formatLink, parseLink } from '../../src/state/route.ts';

test('a link survives any name', () => {
  const link = {
    source: { log: 'a/b c&d=#1+%.csv' },
    time: 12.345678,
    zoom: { start: 0, end: 20 },
    charts: [['/x,y', '/&and=z'], ['/°C']],
    readouts: [],
    colorBy: '/x,y',
    comparison: { lap: 0, otherLap: undefined, otherLog: 'other' },
  };
  assert.deepEqual(parseLink(formatLink(link)), link);
});

test('a damaged link loses only the damaged part', () => {
  const { time, zoom, charts } = parseLink('#/?log=a&t=soon&from=5&to=1&and=/orphan&chart=/x');
  assert.deepEqual([time, zoom, charts], [undefined, undefined, [['/x']]]);
  assert.equal(parseLink('#/?url=file:///log'), undefined);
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
