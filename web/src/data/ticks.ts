import { formatDuration } from './format';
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

/** At most about `count` round times since an origin. */
export function timeTicks(range: Range, origin: number, count: number): Tick[] {
  const least = span(range) / Math.max(1, count);
  const step =
    least <= 10
      ? roundStep(least)
      : (CLOCK_STEPS.find((step) => step >= least) ?? 3600 * roundStep(least / 3600));
  return ticks(range, origin, step, (offset) => formatDuration(offset, decimalsOf(step)));
}

export function numberTicks(range: Range, count: number, unit = ''): Tick[] {
  const step = roundStep(span(range) / Math.max(1, count));
  return ticks(range, 0, step, (x) =>
    `${x.toFixed(Math.min(20, decimalsOf(step)))} ${unit}`.trim(),
  );
}
