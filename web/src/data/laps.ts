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
  return laps.map(({ number, start_time, end_time, type, partial }) => ({
    number,
    start: start_time,
    end: end_time,
    type: type || (partial ? 'partial' : ''),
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

/** Seconds from a log's start or end within which a lap was cut by the logger, not by the line. */
const EDGE = 0.5;
/** A lap shorter than this share of the usual one comes from a false trigger. */
const FRAGMENT = 0.6;

/** The whole, flying laps, quickest first. */
export function rankedLaps(laps: readonly Lap[], bounds: Range): Lap[] {
  const isCut = (lap: Lap) =>
    lap.start < bounds.start + EDGE || (lap === laps.at(-1) && (lap.end ?? 0) > bounds.end - EDGE);
  const flying = laps
    .filter((lap) => lapTime(lap) > 0 && !isCut(lap) && !/^(out|in|pit|partial)/i.test(lap.type))
    .sort((a, b) => lapTime(a) - lapTime(b));
  // Of two laps, the slower may as well be a stop as the quicker a fragment.
  const usual = flying[(flying.length - 1) >> 1];
  return flying.filter((lap) => usual && lapTime(lap) > FRAGMENT * lapTime(usual));
}
