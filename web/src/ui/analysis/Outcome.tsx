import type { ComponentChildren } from 'preact';
import type { Channel } from '../../data/catalog';
import type { Range } from '../../data/range';
import { numeric, type Series } from '../../data/series';
import { Trace } from '../../data/trace';
import { seriesOver } from '../../state/questions';
import { type Fetched, useFetchedOver, useInterest, useSession } from '../hooks';

/** `held` says that the channel is sent only when it changes. */
export type Sampled = { channel: Channel; series: Series; held: boolean };

/** Fetches every sample of some channels, and works something out from them. */
export function useAnalysis<T>(
  channels: Channel[],
  range: Range,
  work: (sampled: Sampled[], range: Range) => T,
) {
  const session = useSession();
  const streams = channels.map(({ stream }) => stream);
  // A source with no past has only what its feed was asked for.
  useInterest(session.charted, session.hasPast ? [] : streams);
  return useFetchedOver(
    range,
    async (over, signal) => {
      const wanted = [...new Set(streams)].filter(
        (stream) => !session.catalog.peek().lacks(stream),
      );
      const read = await seriesOver(session, { range: over, streams: wanted }, signal);
      const sampled = channels.map((channel) => {
        const series = numeric(read.get(channel.stream));
        if (series.times.length === 0) throw new Error(`${channel.label} has no samples here.`);
        return { channel, series, held: isHeld(series) };
      });
      return { sampled, range: over, ...work(sampled, over) };
    },
    [streams.join('\n')],
  );
}

function isHeld({ times, values }: Series): boolean {
  const trace = new Trace();
  trace.add(
    times.slice(0, 32).map((time, index) => ({ time, value: values[index] ?? 0 })),
    true,
  );
  return trace.isHeldAt(times[15] ?? Infinity);
}

interface OutcomeProps<T> {
  fetched: Fetched<T> & { outdated: boolean };
  children(value: T): ComponentChildren;
}

/** Shows the last result until the next has come, or why there is none. */
export function Outcome<T>({ fetched: { value, error, outdated }, children }: OutcomeProps<T>) {
  return (
    <div class="charts" aria-busy={outdated}>
      {error && (
        <p class="empty" role="alert">
          {error.message}
        </p>
      )}
      {value && children(value)}
    </div>
  );
}
