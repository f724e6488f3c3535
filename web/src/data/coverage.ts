import { contains, type Range } from './range';

interface Stretch extends Range {
  period: number;
}

/**
 * Which stretches of a channel have been fetched, and how finely: `period` is the length of the
 * frames whose extremes came, or 0 for every sample.
 */
export class Coverage {
  private stretches: Stretch[] = [];

  add(range: Range, period: number): void {
    const joined = { ...range, period };
    this.stretches = this.stretches.filter((other) => {
      if (other.period !== period || other.end < range.start || other.start > range.end)
        return true;
      joined.start = Math.min(joined.start, other.start);
      joined.end = Math.max(joined.end, other.end);
      return false;
    });
    this.stretches.push(joined);
    this.stretches.sort((a, b) => a.start - b.start);
  }

  /** The shortest range that holds all of `range` not yet fetched at least so finely. */
  missing(range: Range, period: number): Range | undefined {
    const fine = this.stretches.filter((stretch) => stretch.period <= period);
    let { start, end } = range;
    for (const stretch of fine) {
      if (!contains(stretch, start)) continue;
      if (stretch.end >= end) return undefined;
      start = stretch.end;
    }
    for (const stretch of fine.toSorted((a, b) => b.end - a.end)) {
      if (contains(stretch, end)) end = stretch.start;
    }
    return { start, end };
  }

  /** The finest period at which all of the range is known, or Infinity. */
  periodOver(range: Range): number {
    const periods = [...new Set(this.stretches.map(({ period }) => period))].sort((a, b) => a - b);
    return periods.find((period) => !this.missing(range, period)) ?? Infinity;
  }

  forgetBefore(time: number): void {
    this.stretches = this.stretches
      .filter(({ end }) => end >= time)
      .map((stretch) => ({ ...stretch, start: Math.max(stretch.start, time) }));
  }
}
