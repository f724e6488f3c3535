import { roundStep, span } from './range';
import { extentOf, type Series, usualInterval } from './series';
import { GAP_INTERVALS } from './trace';

export interface Bin {
  from: number;
  to: number;
  /** Percent of the time. */
  share: number;
}

const BINS = 50;

/**
 * How long a channel spent in each of some round bins. A sample counts until the next. Before a
 * gap it counts for one usual interval, unless the channel is `held`: sent only when it changes.
 */
export function histogramOf({ times, values }: Series, end: number, held: boolean): Bin[] {
  if (values.length === 0) return [];
  const extent = extentOf(values);
  const least = values.every(Number.isInteger) ? 1 : 0;
  const width = Math.max(least, span(extent) > 0 ? roundStep(span(extent) / BINS) : 1);
  // 0.3 / 0.1 is just under 3.
  const binOf = (value: number) => Math.floor(value / width + 1e-9);
  const first = binOf(extent.start);
  const seconds = new Array<number>(binOf(extent.end) - first + 1).fill(0);
  const usual = usualInterval(times) || 1;
  values.forEach((value, index) => {
    const lasted = (times[index + 1] ?? (held ? end : Infinity)) - (times[index] ?? 0);
    const bin = binOf(value) - first;
    seconds[bin] = (seconds[bin] ?? 0) + (held || lasted <= GAP_INTERVALS * usual ? lasted : usual);
  });
  const total = seconds.reduce((sum, part) => sum + part, 0) || 1;
  const edge = (bin: number) => Number(((first + bin) * width).toPrecision(15));
  return seconds.map((part, bin) => ({
    from: edge(bin),
    to: edge(bin + 1),
    share: (100 * part) / total,
  }));
}
