import { type Series, usualInterval } from './series';
import { lastAtOrBefore } from './sorted';
import { GAP_INTERVALS } from './trace';

/**
 * Puts channels on the clock of the fastest of the first two: columns of times, then of each
 * channel's latest value. Where one has fallen silent, and is not `held`, there is no row.
 */
export function paired(channels: { series: Series; held: boolean }[]): number[][] {
  const [x = [], y = []] = channels.map(({ series }) => series.times);
  const lasting = channels.map(({ series, held }) =>
    held ? Infinity : GAP_INTERVALS * (usualInterval(series.times) || Infinity),
  );
  const columns: number[][] = [[], ...channels.map(() => [])];
  for (const time of x.length >= y.length ? x : y) {
    const row = channels.map(({ series }, place) => {
      const index = lastAtOrBefore(series.times, time);
      const age = time - (series.times[index] ?? Number.NaN);
      return age <= (lasting[place] ?? 0) ? series.values[index] : undefined;
    });
    if (row.includes(undefined)) continue;
    for (const [place, value] of [time, ...row].entries()) columns[place]?.push(value ?? 0);
  }
  return columns;
}
