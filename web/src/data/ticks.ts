import { formatDate, formatDuration, formatTimeOfDay } from './format';
import { type Range, roundStep, span } from './range';

export interface Tick {
  at: number;
  label: string;
}

const CLOCK_STEPS = [15, 30, 60, 120, 300, 600, 900, 1800, 3600];

function ticks(range: Range, origin: number, step: number, label: (x: number) => string): Tick[] {
  if (!(step > 0) || !Number.isFinite(step)) return [];
  const first = Math.ceil((range.start - origin) / step - 1e-3);
  const count = Math.floor((range.end - origin) / step + 1e-3) - first + 1;
  return Array.from({ length: Math.max(0, count) }, (_, index) => {
    const offset = (first + index) * step;
    return { at: origin + offset, label: label(offset) };
  });
}

const decimalsOf = (step: number) => Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));

/** Asks for more ticks until there are two, as one gives no scale. */
function atLeastTwo(count: number, make: (count: number) => Tick[]): Tick[] {
  const tries = [1, 1.5, 2.5, 5].map((factor) => factor * Math.max(1, count));
  return make(tries.find((more) => make(more).length > 1) ?? Math.max(1, count));
}

function timeStep(least: number): number {
  if (least <= 10) return roundStep(least);
  return CLOCK_STEPS.find((step) => step >= least) ?? 3600 * roundStep(least / 3600);
}

/** At most about `count` round times since an origin. */
export function timeTicks(range: Range, origin: number, count: number): Tick[] {
  return atLeastTwo(count, (wanted) => {
    const step = timeStep(span(range) / wanted);
    return ticks(range, origin, step, (offset) => formatDuration(offset, decimalsOf(step)));
  });
}

/** Round local times of day, with the date too in a view of over a day. */
export function clockTicks(range: Range, count: number): Tick[] {
  const midnight = new Date(range.start * 1000).setHours(0, 0, 0, 0) / 1000;
  return atLeastTwo(count, (wanted) => {
    const step = timeStep(span(range) / wanted);
    return ticks(range, midnight, step, (offset) => {
      const time = formatTimeOfDay(midnight + offset, decimalsOf(step));
      const date = span(range) > 86_400 ? formatDate(midnight + offset).slice(5, 11) : '';
      return date + (step < 60 ? time : time.slice(0, 5));
    });
  });
}

/** Round numbers, at least `leastStep` apart. */
export function numberTicks(range: Range, count: number, unit = '', leastStep = 0): Tick[] {
  return atLeastTwo(count, (wanted) => {
    const step = Math.max(leastStep, roundStep(span(range) / wanted));
    const decimals = Math.min(20, decimalsOf(step));
    return ticks(range, 0, step, (x) => `${x.toFixed(decimals)} ${unit}`.trim());
  });
}
