import { useEffect, useMemo } from 'preact/hooks';
import { formatDuration } from '../../data/format';
import { type Lap, lapsOfInfo, lapTime } from '../../data/laps';
import { fetchLogs } from '../../protocol/log-list';
import { chooseLap, compare, type Overlay, rangeOf } from '../../state/comparison';
import { logClient, probe } from '../../state/probe';
import type { Comparison } from '../../state/route';
import { seriesColor } from '../../state/theme';
import { useFetched, useSession } from '../hooks';
import { OverlayCharts } from './OverlayCharts';

/** Lays one lap over another, by distance. */
export function Compare({ comparison }: { comparison: Comparison }) {
  const session = useSession();
  const { layout, clock, source } = session;
  const { otherLog } = comparison;
  const [catalog, laps] = [session.catalog.value, session.marks.laps.value];
  const logs = useFetched(async () => ('log' in source ? (await fetchLogs()).logs : []), []);
  const client = useMemo(
    () =>
      otherLog === undefined ? undefined : logClient({ log: otherLog }, session.status.notify),
    [otherLog],
  );
  useEffect(() => () => client?.close(), [client]);
  const opened = useFetched(
    async () =>
      otherLog === undefined ? undefined : { log: otherLog, ...(await probe({ log: otherLog })) },
    [otherLog],
  );
  const foreign = opened.value?.log === otherLog ? opened.value?.catalog : undefined;
  const otherLaps = otherLog === undefined ? laps : foreign ? lapsOfInfo(foreign.info) : [];
  const lap = chooseLap(laps, comparison.lap);
  const otherLap = chooseLap(
    otherLaps,
    comparison.otherLap,
    otherLog === undefined ? lap : undefined,
  );
  const channels = layout.charts.value
    .flat()
    .map((stream) => catalog.channel(stream))
    .filter(({ isText }) => !isText);

  const overlay = useFetched(
    async (signal) => {
      if (otherLog !== undefined && !foreign) return undefined;
      const bounds = clock.bounds.peek();
      const own = { client: session.clients.runs, catalog, range: rangeOf(lap, bounds) };
      const other =
        client && foreign
          ? {
              client,
              catalog: foreign,
              range: rangeOf(otherLap, { start: foreign.start ?? 0, end: foreign.end ?? 0 }),
            }
          : { ...own, range: rangeOf(otherLap, bounds) };
      return compare(own, other, channels, signal);
    },
    [lap?.start, lap?.end, otherLap?.start, otherLap?.end, otherLog, foreign, layout.charts.value],
  );

  const change = (part: Comparison) => {
    layout.comparison.value = { lap: lap?.number, otherLap: otherLap?.number, otherLog, ...part };
  };
  const others = (logs.value ?? []).filter(
    ({ name, kind, error }) =>
      kind === 'dynamic-log' && !error && !('log' in source && name === source.log),
  );
  const error = opened.error ?? overlay.error;
  return (
    <section class="charts" aria-label="Comparison" aria-busy={overlay.busy || opened.busy}>
      <div class="compare-bar">
        <LapPicker
          label="Reference lap"
          color={seriesColor(0)}
          laps={laps}
          lap={lap}
          onPick={(number) => change({ lap: number })}
        />
        <span class="muted">against</span>
        <LapPicker
          label="Compared lap"
          color={seriesColor(1)}
          laps={otherLaps}
          lap={otherLap}
          onPick={(number) => change({ otherLap: number })}
        />
        <span class="muted">of</span>
        <select
          aria-label="Compared log"
          value={otherLog ?? ''}
          onChange={(event) =>
            change({ otherLog: event.currentTarget.value || undefined, otherLap: undefined })
          }
        >
          <option value="">this log</option>
          {others.map(({ name }) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      </div>
      {error && (
        <p class="empty" role="alert">
          {error.message}
        </p>
      )}
      {!error && overlay.value && <LengthWarning overlay={overlay.value} />}
      {!error && overlay.value && <OverlayCharts overlay={overlay.value} />}
    </section>
  );
}

/** Laps of one circuit differ in length by less than this share. */
const LENGTH_TOLERANCE = 0.1;

function LengthWarning({ overlay: { length, otherLength } }: { overlay: Overlay }) {
  if (Math.abs(otherLength / length - 1) < LENGTH_TOLERANCE) return null;
  return (
    <p class="warning">
      {`These laps are ${length.toFixed(0)} m and ${otherLength.toFixed(0)} m long, so they may not line up.`}
    </p>
  );
}

interface LapPickerProps {
  label: string;
  color: string;
  laps: readonly Lap[];
  lap?: Lap;
  onPick(number: number): void;
}

function LapPicker({ label, color, laps, lap, onPick }: LapPickerProps) {
  return (
    <span class="row">
      <span class="swatch" style={{ background: color }} />
      <select
        aria-label={label}
        value={lap?.number ?? ''}
        disabled={!lap}
        onChange={(event) => onPick(Number(event.currentTarget.value))}
      >
        {!lap && <option value="">Whole log</option>}
        {laps.map((option) => (
          <option key={option.start} value={option.number}>
            {`Lap ${option.number} · ${formatDuration(lapTime(option))}`}
          </option>
        ))}
      </select>
    </span>
  );
}
