import { contains, type Range, span } from './range';

/** Points to draw, with xs ascending; a null breaks the line. */
export interface Points {
  xs: number[];
  ys: (number | null)[];
}

/** The lowest and highest value within a range. */
export function extremes({ xs, ys }: Points, range: Range): Range | undefined {
  let [start, end] = [Infinity, -Infinity];
  ys.forEach((y, index) => {
    if (y === null || !contains(range, xs[index] ?? Number.NaN)) return;
    start = Math.min(start, y);
    end = Math.max(end, y);
  });
  return start <= end ? { start, end } : undefined;
}

/** Keeps each column's lowest and highest point, and every break with its two sides. */
export function thin(points: Points, range: Range, columns: number): Points {
  const { xs, ys } = points;
  if (xs.length <= 4 * columns) return points;
  const width = span(range) / columns;
  const kept: Points = { xs: [], ys: [] };
  for (let first = 0, next = 1; first < xs.length; first = next++) {
    // Columns lie on multiples of their width, so a scrolling chart does not shimmer.
    const limit = (Math.floor((xs[first] ?? 0) / width) + 1) * width;
    let [low, high] = [first, first];
    for (; ys[first] !== null && (xs[next] ?? Infinity) < limit && ys[next] !== null; next++) {
      if ((ys[next] ?? 0) < (ys[low] ?? 0)) low = next;
      if ((ys[next] ?? 0) > (ys[high] ?? 0)) high = next;
    }
    for (const index of new Set([first, Math.min(low, high), Math.max(low, high), next - 1])) {
      kept.xs.push(xs[index] ?? 0);
      kept.ys.push(ys[index] ?? null);
    }
  }
  return kept;
}
