/** A stretch of time or distance, with inclusive bounds. */
export interface Range {
  start: number;
  end: number;
}

export const span = (range: Range): number => range.end - range.start;

export const contains = (range: Range, x: number): boolean => x >= range.start && x <= range.end;

export const clamp = (x: number, low: number, high: number): number =>
  Math.min(Math.max(x, low), high);

/** Slides a range into the bounds, and shortens it only if it must. */
export function fitInto(range: Range, bounds: Range): Range {
  const length = span(range);
  if (length >= span(bounds)) return bounds;
  const start = clamp(range.start, bounds.start, bounds.end - length);
  return { start, end: start + length };
}

export function scaleAbout(range: Range, pivot: number, factor: number): Range {
  return {
    start: pivot - (pivot - range.start) * factor,
    end: pivot + (range.end - pivot) * factor,
  };
}

/** Where x lies in the range, from 0 to 1. */
export const fractionOf = (range: Range, x: number): number =>
  span(range) > 0 ? (x - range.start) / span(range) : 0;

export const atFraction = (range: Range, fraction: number): number =>
  range.start + fraction * span(range);

/** The smallest of 1, 2 or 5 times a power of ten that is at least x. */
export function roundStep(x: number): number {
  const exponent = Math.floor(Math.log10(x));
  const steps = [1, 2, 5, 10].map((digit) => Number(`${digit}e${exponent}`));
  return steps.find((step) => step >= x) ?? x;
}

/** The part of a range that lies within the bounds. */
export const overlap = (range: Range, bounds: Range): Range => ({
  start: clamp(range.start, bounds.start, bounds.end),
  end: clamp(range.end, bounds.start, bounds.end),
});
