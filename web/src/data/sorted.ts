/** Puts T9 before T10. */
export const alphabet = new Intl.Collator('en', { numeric: true });

/** Counts the leading items that pass the test, in a list where those come first. */
export function countWhile<T>(list: ArrayLike<T>, test: (item: T) => boolean): number {
  let low = 0;
  let high = list.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(list[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the last number that is at most x, or -1. */
export function lastAtOrBefore(sorted: ArrayLike<number>, x: number): number {
  return countWhile(sorted, (item) => item <= x) - 1;
}

export function nearestIndex(sorted: ArrayLike<number>, x: number): number {
  const before = lastAtOrBefore(sorted, x);
  const toBefore = x - (sorted[before] ?? -Infinity);
  const toAfter = (sorted[before + 1] ?? Infinity) - x;
  return toAfter < toBefore ? before + 1 : before;
}

/** Interpolates linearly, and holds the end values outside xs. */
export function interpolate(xs: ArrayLike<number>, ys: ArrayLike<number>, x: number): number {
  const index = lastAtOrBefore(xs, x);
  const [x0, x1, y0, y1] = [xs[index], xs[index + 1], ys[index], ys[index + 1]];
  if (x0 === undefined || x1 === undefined || y0 === undefined || y1 === undefined) {
    return y0 ?? y1 ?? Number.NaN;
  }
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}
