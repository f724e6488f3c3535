import { extentOf } from './series';

/** Of a channel's samples. With no numbers among them there is only the count. */
export interface Statistics {
  count: number;
  min?: number;
  max?: number;
  mean?: number;
  stddev?: number;
}

export type StatisticsByStream = Record<string, Statistics | undefined>;

export function statisticsOf(values: readonly number[]): Statistics {
  const count = values.length;
  if (count === 0) return { count };
  const { start: min, end: max } = extentOf(values);
  const mean = values.reduce((sum, value) => sum + value, 0) / count;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return { count, min, max, mean, stddev: Math.sqrt(squares / count) };
}
