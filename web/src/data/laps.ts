import type { LogInfo, TreeTable } from '../protocol/messages';
import type { Range } from './range';
import { namedRows } from './table';

export interface Lap {
  number: number;
  start: number;
  /** Absent while the lap is being driven. */
  end?: number;
  type: string;
}

export const LAPS_STREAM = '/laps';

export function lapsOfInfo(info: LogInfo): Lap[] {
  if (!Array.isArray(info.laps)) return [];
  const laps = info.laps.filter((lap) => typeof lap?.start_time === 'number');
  return laps.map(({ number, start_time, end_time, type }) => ({
    number,
    start: start_time,
    end: end_time,
    type: type ?? '',
  }));
}

export function lapsOfTable(table: TreeTable): Lap[] {
  return namedRows(table).map((row) => {
    const [start, time] = [Number(row.Start), Number(row.Time)];
    const end = time > 0 ? start + time : undefined;
    return { number: Number(row.Lap), start, end, type: row.Type ?? '' };
  });
}

export const lapTime = (lap: Lap): number => (lap.end ?? Number.NaN) - lap.start;

export const lapRange = (lap: Lap, bounds: Range): Range => ({
  start: Math.max(lap.start, bounds.start),
  end: Math.min(lap.end ?? bounds.end, bounds.end),
});

export function lapAt(laps: readonly Lap[], time: number): Lap | undefined {
  return laps.findLast((lap) => lap.start <= time && time <= (lap.end ?? Infinity));
}

/**
 * The laps that can be ranked, quickest first. A log's first and last laps are often fragments,
 * so those far shorter than the rest are left out.
 */
export function rankedLaps(laps: readonly Lap[]): Lap[] {
  const timed = laps.filter((lap) => lapTime(lap) > 0).sort((a, b) => lapTime(a) - lapTime(b));
  const median = timed[timed.length >> 1];
  const isFlying = (lap: Lap) => !/^(out|in|pit)/i.test(lap.type);
  const isWhole = (lap: Lap) =>
    (lap !== laps[0] && lap !== laps.at(-1)) || !median || lapTime(lap) > 0.9 * lapTime(median);
  return timed.filter((lap) => isFlying(lap) && isWhole(lap));
}
