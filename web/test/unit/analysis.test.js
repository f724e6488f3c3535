import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Catalog } from '../../src/data/catalog.ts';
import { channelOffers, completions } from '../../src/data/completion.ts';
import { toCsv } from '../../src/data/csv.ts';
import { histogramOf } from '../../src/data/histogram.ts';
import { paired } from '../../src/data/scatter.ts';
import { spectrumOf } from '../../src/data/spectrum.ts';
import { converter, isSameUnit } from '../../src/data/units.ts';

const near = (value, expected, tolerance) =>
  assert.ok(Math.abs(value - expected) <= tolerance, `${value} is not ${expected}`);
const instants = (count, rate) => Array.from({ length: count }, (_, index) => index / rate);
const sine = (times, hertz) => times.map((time) => 100 + 3 * Math.sin(2 * Math.PI * hertz * time));

test("a sine's frequency and height are found wherever it falls between bins", () => {
  const times = instants(3000, 200);
  for (const hertz of [5, 12.34, 50, 77.77]) {
    const { peak } = spectrumOf({ times, values: sine(times, hertz) });
    near(peak.frequency, hertz, 1e-3);
    near(peak.amplitude, 3, 1e-3);
  }
});

test('timestamps rounded to a millisecond change neither the rate nor the height', () => {
  const times = instants(6000, 300);
  const rounded = times.map((time) => Number(time.toFixed(3)));
  const { rate, peak, resampled } = spectrumOf({ times: rounded, values: sine(times, 120) });
  near(rate, 300, 0.01);
  near(peak.amplitude, 3, 1e-3);
  assert.equal(resampled, false);
});

test('no window spans a gap, and uneven samples are said to be interpolated', () => {
  const gappy = instants(4000, 100).filter((time) => time < 15 || time > 22.33);
  near(spectrumOf({ times: gappy, values: sine(gappy, 7) }).peak.amplitude, 3, 1e-3);
  const uneven = instants(4000, 100).filter((time, index) => time < 20 || index % 2 === 0);
  const { peak, resampled } = spectrumOf({ times: uneven, values: sine(uneven, 2) });
  near(peak.frequency, 2, 0.01);
  assert.equal(resampled, true);
  assert.throws(() => spectrumOf({ times: [0, 1], values: [0, 1] }), /at least 16 samples/);
});

test('a histogram counts time, and a gap only for a channel that is held', () => {
  const series = { times: [0, 1, 2, 3, 100], values: [1, 1, 1, 2, 1] };
  const shares = (held) => histogramOf(series, 100, held).map(({ share }) => share);
  assert.deepEqual(shares(false), [80, 20]);
  assert.deepEqual(shares(true), [3, 97]);
});

test('a slower channel is held beside a faster one, but not through a silence', () => {
  const fast = { times: [0, 1, 2, 3, 30], values: [10, 11, 12, 13, 14] };
  const slow = { times: [0.5, 2.5], values: [1, 2] };
  assert.deepEqual(paired([{ series: slow }, { series: fast }]), [
    [1, 2, 3],
    [1, 1, 2],
    [11, 12, 13],
  ]);
});

test('units convert within a quantity only', () => {
  near(converter('MPH', 'Km/h')(100), 160.9344, 1e-9);
  near(converter('°F', 'K')(32), 273.15, 1e-9);
  near(converter('psi', 'bar')(14.5038), 1, 1e-5);
  near(converter('m/s²', 'G')(9.80665), 1, 1e-9);
  assert.equal(converter('kN', 'km/h'), undefined);
  assert.deepEqual([isSameUnit('kph', 'km/h'), isSameUnit('K', '°C')], [true, false]);
});

test('text that a spreadsheet would run stays text, and numbers stay numbers', () => {
  assert.equal(toCsv([['=1+1', '@x', 'a,"b"', -1, undefined]]), `'=1+1,'@x,"a,""b""",-1,\n`);
});

test('a completion is spelled as a formula needs it', () => {
  const names = ['GPS Speed', 'front/temp', 'rear/temp', 'Engine/rpm'];
  const streams = names.map((name) => [`/telemetry/${name}`, { category: 'TIME_SERIES' }]);
  const offers = channelOffers([
    ...new Catalog({ streams: Object.fromEntries(streams) }).channels.values(),
  ]);
  const completed = (before, after = '') => {
    const { from, to, offers: found } = completions(before + after, before.length, offers);
    return found.map(({ text }) => before.slice(0, from) + text + (before + after).slice(to));
  };
  assert.deepEqual(completed('2 * spe'), ['2 * ch("GPS Speed")']);
  assert.deepEqual(completed('ch("GPS S', '") + 1'), ['ch("GPS Speed") + 1']);
  assert.deepEqual(completed('tem'), ['ch("rear/temp")', 'ch("front/temp")']);
  assert.deepEqual(completed('smo'), ['smooth(']);
  assert.deepEqual([completed('rpm'), completed('mode == "rp')], [[], []]);
});
