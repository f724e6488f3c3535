import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Coverage } from '../../src/data/coverage.ts';
import { extremes, thin } from '../../src/data/points.ts';
import { Trace } from '../../src/data/trace.ts';
import { periodFor } from '../../src/state/trace-loader.ts';

const samples = (...pairs) => pairs.map(([time, value]) => ({ time, value }));
const range = (start, end) => ({ start, end });
const steady = (from, to) =>
  Array.from({ length: to - from }, (_, index) => ({ time: from + index, value: 1 }));

test('coverage asks only for what is not yet known finely enough', () => {
  const coverage = new Coverage();
  coverage.add(range(0, 100), 1);
  coverage.add(range(10, 20), 0);
  coverage.add(range(20, 30), 0);
  assert.equal(coverage.missing(range(5, 95), 2), undefined);
  assert.equal(coverage.missing(range(12, 28), 0), undefined);
  assert.deepEqual(coverage.missing(range(15, 40), 0), range(30, 40));
  assert.deepEqual(coverage.missing(range(0, 25), 0.5), range(0, 10));
  assert.equal(coverage.periodOver(range(15, 40)), 1);
  assert.equal(coverage.periodOver(range(90, 110)), Infinity);
});

test('extremes and every sample add up without repeats', () => {
  const trace = new Trace();
  trace.add(samples([1, 5], [3, 9], [7, 0]), false);
  trace.add(samples([1, 5], [2, 6], [3, 8], [3, 9], [4, 7]), true);
  trace.add(samples([3, 9]), false);
  assert.deepEqual(trace.points(range(0, 10)), { xs: [1, 2, 3, 3, 4, 7], ys: [5, 6, 8, 9, 7, 0] });
  assert.deepEqual(trace.sampleAt(3.5), { time: 3, value: 9 });
  assert.equal(trace.sampleAt(0.5), undefined);
  assert.deepEqual([trace.neighbour(3, -1), trace.neighbour(3, 1)], [2, 4]);
});

test('a silence breaks the line, but the space between two extremes does not', () => {
  const breaks = (period) => {
    const trace = new Trace();
    trace.add([...steady(0, 20), ...steady(30, 50)], false);
    trace.coverage.add(range(0, 50), period);
    return trace.points(range(0, 50)).ys.filter((y) => y === null).length;
  };
  assert.deepEqual([breaks(0), breaks(10)], [1, 0]);
});

test('a text channel keeps its words', () => {
  const trace = new Trace();
  trace.add(samples([0, 'idle'], [1, 'run'], [2, 'idle']), true);
  assert.deepEqual(trace.points(range(0, 2)).ys, [0, 1, 0]);
  assert.equal(trace.sampleAt(1).value, 'run');
});

test('thinning keeps every spike and every break', () => {
  const xs = Array.from({ length: 100_000 }, (_, index) => index);
  const ys = xs.map((x) => Math.sin(x));
  Object.assign(ys, { 31415: 50, 31416: -50, 70000: null });
  const thinned = thin({ xs, ys }, range(0, 100_000), 500);
  assert.ok(thinned.xs.length < 2100);
  assert.deepEqual(extremes(thinned, range(0, 100_000)), range(-50, 50));
  const gap = thinned.ys.indexOf(null);
  assert.deepEqual(thinned.xs.slice(gap - 1, gap + 2), [69_999, 70_000, 70_001]);
});

test('a view is fetched as at most a thousand frames, or whole when short', () => {
  assert.deepEqual(
    [8, 9, 668, 86_400].map((length) => periodFor(range(0, length))),
    [0, 0.01, 1, 100],
  );
});
