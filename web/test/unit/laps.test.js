import assert from 'node:assert/strict';
import { test } from 'node:test';
import { alignTo, lengthOf, progressOf, timeLost } from '../../src/data/lap-distance.ts';
import { rankedLaps } from '../../src/data/laps.ts';
import { crossingsOf } from '../../src/data/start-line.ts';

const RADIUS = 200;
const LAP = { start: 0, end: 60 };

/** A minute's lap of a round track, sampled at 20 Hz. */
function circuit({ radiusAt = () => RADIUS, fixesPerSecond = 20 } = {}) {
  const times = Array.from({ length: 1281 }, (_, index) => index / 20 - 2);
  const positions = times.map((time) => {
    const held = Math.floor(time * fixesPerSecond + 1e-9) / fixesPerSecond;
    const angle = (2 * Math.PI * held) / 60;
    return [radiusAt(held) * Math.cos(angle), radiusAt(held) * Math.sin(angle), 0];
  });
  return { times, positions, values: new Map() };
}

function worstDelta(run) {
  const reference = circuit();
  const progress = progressOf(reference, LAP);
  const lost = timeLost(progress, alignTo(progress, reference, progressOf(run, LAP), run));
  return Math.max(...lost.map(Math.abs));
}

test('a lap is as long as its path', () => {
  assert.equal(Math.round(lengthOf(progressOf(circuit(), LAP))), Math.round(2 * Math.PI * RADIUS));
});

test('a wider line at the same pace loses no time', () => {
  // Stretching the lap to fit would alone be out by 0.47 s.
  const radiusAt = (time) =>
    RADIUS + (time > 0 && time < 30 ? 10 * Math.sin((Math.PI * time) / 30) : 0);
  assert.ok(worstDelta(circuit({ radiusAt })) < 0.05);
});

test('a position held between slow fixes makes no steps', () => {
  assert.ok(worstDelta(circuit({ fixesPerSecond: 1 })) < 0.02);
});

test('fixes that fall between frames do not shake the time lost', () => {
  assert.ok(worstDelta(circuit({ fixesPerSecond: 7 })) < 0.035);
});

test('without a position, speed gives the distance in its own unit', () => {
  const { times } = circuit();
  const run = {
    times,
    positions: times.map(() => [0, 0, 0]),
    values: new Map([['/v', times.map(() => 36)]]),
  };
  const lengths = ['Km/h', 'mph', 'm/s'].map((unit) =>
    Math.round(lengthOf(progressOf(run, LAP, { stream: '/v', unit }))),
  );
  assert.deepEqual(lengths, [600, 966, 2160]);
  assert.equal(progressOf(run, LAP), undefined);
});

test('only whole, flying laps rank', () => {
  const ranked = (...laps) => {
    let start = 0;
    const timed = laps.map((lap, number) => {
      const [seconds, type = ''] = [lap].flat();
      start += seconds;
      return { number, start: start - seconds, end: start, type };
    });
    return rankedLaps(timed, { start: 0, end: start }).map(({ number }) => number);
  };
  assert.deepEqual(ranked(20, [80, 'outLap'], 92, 90, 91, 89), [3, 4, 2]);
  assert.deepEqual(ranked(4, 76, 4), [1]);
  assert.deepEqual(ranked(50, 90, 3, 88, 400, 50), [3, 1, 4]);
});

test('X and Y that cannot be metres give way to the speed, with a warning', () => {
  const run = circuit({ radiusAt: () => 10 * RADIUS });
  run.values.set(
    '/v',
    run.times.map(() => 72),
  );
  const progress = progressOf(run, LAP, { stream: '/v', unit: '' });
  assert.equal(Math.round(lengthOf(progress)), 1200);
  assert.match(progress.warning, /^X and Y give 12.6 km in 60 s/);
  assert.equal(progressOf(circuit(), LAP, { stream: '/v', unit: '' }).warning, undefined);
});

test('a start line counts a crossing in its direction, within its reach, and once', () => {
  const path = [
    [-30, 0],
    [10, 0],
    [-1, 0],
    [1, 0],
    [40, 0],
    [-40, 0],
    [-40, 50],
    [40, 50],
    [-90, 5],
    [10, 5],
  ];
  const run = { times: path.map((_, time) => time), positions: path, values: new Map() };
  assert.deepEqual(crossingsOf(run, { position: [0, 0, 0], forward: [1, 0] }), [0.75, 8.9]);
});
