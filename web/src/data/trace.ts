import { signal } from '@preact/signals';
import type { Scalar } from '../protocol/messages';
import { Coverage } from './coverage';
import { decimalsOf } from './format';
import type { Sample } from './frame';
import type { Points } from './points';
import type { Range } from './range';
import type { Series } from './series';
import { alphabet, countWhile, lastAtOrBefore } from './sorted';

/** A silence this many times a channel's usual interval is a gap. */
export const GAP_INTERVALS = 5;
const NEIGHBOURS = 16;
/** Seconds between samples beyond which a channel may be sent only when it changes. */
const SELDOM = 1;

/**
 * The samples of one channel fetched so far. Extremes are real samples at their own times, so
 * coarse and fine fetches simply add up.
 */
export class Trace {
  private times: number[] = [];
  private values: number[] = [];
  private readonly codes = new Map<string, number>();
  /** For a text channel, what each value stands for. */
  private readonly labels: string[] = [];
  private order = { labels: [] as string[], places: [] as number[] };
  readonly coverage = new Coverage();
  readonly version = signal(0);
  /** The most decimals seen in a value. */
  decimals = 0;

  get length(): number {
    return this.times.length;
  }

  get isConstant(): boolean {
    return this.values.every((value) => value === this.values[0]);
  }

  /** A text channel's states from the foot of its chart up: by name, whichever came first. */
  get states(): readonly string[] {
    return this.sortedLabels().labels;
  }

  /** Adds samples in time order. `complete` says that none between them is left out. */
  add(samples: readonly Sample[], complete: boolean): void {
    const first = samples[0];
    if (!first) return;
    const from = countWhile(this.times, (time) => time < first.time);
    const known = { times: this.times.splice(from), values: this.values.splice(from) };
    const added = {
      times: samples.map(({ time }) => time),
      values: samples.map(({ value }) => this.encode(value)),
    };
    this.decimals = Math.max(this.decimals, ...added.values.slice(-NEIGHBOURS).map(decimalsOf));
    // Samples that share a time keep the order of the fuller source.
    if (complete) this.merge(added, known);
    else this.merge(known, added);
  }

  changed(): void {
    this.version.value = this.version.peek() + 1;
  }

  keepNewest(count: number): void {
    const excess = this.length - count;
    if (excess <= 0) return;
    this.times.splice(0, excess);
    this.values.splice(0, excess);
    this.coverage.forgetBefore(this.times[0] ?? Infinity);
  }

  sampleAt(time: number): Sample | undefined {
    const index = lastAtOrBefore(this.times, time);
    const [at, value] = [this.times[index], this.values[index]];
    if (at === undefined || value === undefined) return undefined;
    return { time: at, value: this.labels[value] ?? value };
  }

  series(range: Range): Series<Scalar> {
    const from = countWhile(this.times, (time) => time < range.start);
    const to = lastAtOrBefore(this.times, range.end) + 1;
    const values = this.values.slice(from, to).map((value) => this.labels[value] ?? value);
    return { times: this.times.slice(from, to), values };
  }

  /** The time of the next sample after (1) or before (-1) a time. */
  neighbour(time: number, direction: 1 | -1): number | undefined {
    if (direction > 0) return this.times[lastAtOrBefore(this.times, time) + 1];
    return this.times[countWhile(this.times, (other) => other < time) - 1];
  }

  /** The usual time between samples near a time, or Infinity with fewer than two. */
  intervalAt(time: number): number {
    const index = lastAtOrBefore(this.times, time);
    return this.medianInterval(index - NEIGHBOURS, index + NEIGHBOURS);
  }

  /**
   * Whether the channel seems to be sent only when it changes, as states and setpoints are: text,
   * or values that never repeat and come seldom, at no steady rate.
   */
  isHeldAt(time: number): boolean {
    if (this.labels.length > 0 || this.length === 1) return true;
    const middle = Math.max(0, lastAtOrBefore(this.times, time));
    const [from, to] = [Math.max(0, middle - NEIGHBOURS), middle + NEIGHBOURS];
    const [times, values] = [this.times.slice(from, to), this.values.slice(from, to)];
    if (values.some((value, index) => value === values[index + 1])) return false;
    const intervals = times.slice(1).map((at, index) => at - (times[index] ?? 0));
    intervals.sort((a, b) => a - b);
    const quantile = (share: number) => intervals[Math.round(share * (intervals.length - 1))] ?? 0;
    // A frame's extremes come at no steady rate either, but in every frame.
    const period = this.coverage.periodOver({ start: times.at(-1) ?? 0, end: times.at(-1) ?? 0 });
    const seldom = quantile(0.5) > Math.max(SELDOM, period < Infinity ? 2 * period : 0);
    return seldom && (intervals.length === 1 || quantile(0.8) > 1.5 * quantile(0.2));
  }

  /** The steps of a held channel, whose last value lasts to the range's end or until `now`. */
  steps(range: Range, now: number): Points {
    const from = Math.max(0, lastAtOrBefore(this.times, range.start));
    const to = lastAtOrBefore(this.times, range.end) + 1;
    const [xs, ys] = [this.times.slice(from, to), this.values.slice(from, to).map(this.height)];
    const [first, last, end] = [xs[0], ys.at(-1), Math.min(range.end, now)];
    if (first === undefined || last === undefined) return { xs, ys };
    xs[0] = Math.max(first, range.start);
    return end > (xs.at(-1) ?? end) ? { xs: [...xs, end], ys: [...ys, last] } : { xs, ys };
  }

  /** The points in a range and one beyond each end, broken where the channel fell silent. */
  points(range: Range): Points {
    const from = Math.max(0, countWhile(this.times, (time) => time < range.start) - 1);
    const to = Math.min(this.length, lastAtOrBefore(this.times, range.end) + 2);
    const silence = GAP_INTERVALS * this.medianInterval(from - NEIGHBOURS, to + NEIGHBOURS);
    const points: Points = { xs: [], ys: [] };
    for (let index = from; index < to; index++) {
      const time = this.times[index] ?? 0;
      const previous = points.xs.at(-1) ?? time;
      if (time - previous > silence && this.isGap({ start: previous, end: time }, range)) {
        points.xs.push((previous + time) / 2);
        points.ys.push(null);
      }
      points.xs.push(time);
      points.ys.push(this.height(this.values[index] ?? 0));
    }
    return points;
  }

  private readonly height = (value: number): number => this.sortedLabels().places[value] ?? value;

  private sortedLabels() {
    if (this.order.labels.length < this.labels.length) {
      const labels = this.labels.toSorted(alphabet.compare);
      const places = new Map(labels.map((label, place) => [label, place]));
      this.order = { labels, places: this.labels.map((label) => places.get(label) ?? 0) };
    }
    return this.order;
  }

  /** The extremes of two frames in a row can lie two periods apart with nothing missing. */
  private isGap(between: Range, view: Range): boolean {
    const length = between.end - between.start;
    const period = this.coverage.periodOver(between);
    // What was never fetched is bridged only if it is too short to mislead.
    return length > (period < Infinity ? 2 * period : (view.end - view.start) / 100);
  }

  private medianInterval(from: number, to: number): number {
    const [first, last] = [Math.max(1, from), Math.min(this.length, to)];
    const stride = Math.max(1, Math.floor((last - first) / 200));
    const intervals: number[] = [];
    for (let index = first; index < last; index += stride) {
      const interval = (this.times[index] ?? 0) - (this.times[index - 1] ?? 0);
      if (interval > 0) intervals.push(interval);
    }
    return intervals.sort((a, b) => a - b)[(intervals.length - 1) >> 1] ?? Infinity;
  }

  private encode(value: Scalar): number {
    if (typeof value !== 'string') return Number(value);
    const code = this.codes.get(value) ?? this.labels.push(value) - 1;
    this.codes.set(value, code);
    return code;
  }

  /** Appends both lists in time order, less what the second repeats of the first. */
  private merge(first: Columns, second: Columns): void {
    let [a, b] = [0, 0];
    while (a < first.times.length || b < second.times.length) {
      const [timeA, timeB] = [first.times[a] ?? Infinity, second.times[b] ?? Infinity];
      const value = (timeA <= timeB ? first.values[a++] : second.values[b++]) ?? 0;
      if (timeA > timeB && this.endsWith(timeB, value)) continue;
      this.times.push(Math.min(timeA, timeB));
      this.values.push(value);
    }
  }

  private endsWith(time: number, value: number): boolean {
    for (let index = this.length - 1; this.times[index] === time; index--) {
      if (this.values[index] === value) return true;
    }
    return false;
  }
}

interface Columns {
  times: number[];
  values: number[];
}
