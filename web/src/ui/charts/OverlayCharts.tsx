import { computed, type ReadonlySignal } from '@preact/signals';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { formatSigned, formatValue } from '../../data/format';
import type { Points } from '../../data/points';
import { contains, fitInto, type Range, scaleAbout, span } from '../../data/range';
import { interpolate, nearestIndex } from '../../data/sorted';
import { numberTicks } from '../../data/ticks';
import type { Overlay } from '../../state/comparison';
import { palette, seriesColor } from '../../state/theme';
import { useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Plot } from './Plot';
import { type Axis, Stack } from './Stack';
import { isStepped } from './TimeChart';

/** Metres. */
const SHORTEST_VIEW = 1;

/** The cursor is the reference lap's, so playing and the scene work as ever. */
export function OverlayCharts({ overlay }: { overlay: Overlay }) {
  const { clock, layout } = useSession();
  const { times, distances } = overlay.progress;
  const lap = { start: times[0] ?? 0, end: times.at(-1) ?? 0 };
  const whole = { start: 0, end: overlay.length };
  const [zoom, setZoom] = useState<Range | undefined>(undefined);
  const cursor = useMemo(
    () => computed(() => interpolate(times, distances, clock.time.value)),
    [overlay],
  );
  useEffect(() => {
    setZoom(undefined);
    if (!contains(lap, clock.time.peek())) clock.seek(lap.start);
  }, [lap.start]);

  const range = zoom ?? whole;
  const show = (wanted?: Range) => {
    if (!wanted || span(wanted) >= SHORTEST_VIEW) setZoom(wanted && fitInto(wanted, whole));
  };
  const axis: Axis = {
    range,
    cursor,
    show,
    ticks: (count) => numberTicks(range, count, 'm'),
    seek: (distance) => clock.seek(interpolate(distances, times, distance)),
    zoomBy: (factor, pivot) => show(scaleAbout(range, pivot, factor)),
  };
  const total = overlay.delta.ys.at(-1) ?? 0;
  return (
    <Stack axis={axis}>
      {(grid) => (
        <>
          <figure class="chart" aria-label="Time lost">
            <header class="legend">
              <span class="entry" title="Above zero, the compared lap is behind the reference">
                <span class="name">Time lost</span>
                <ValueAt
                  points={overlay.delta}
                  cursor={cursor}
                  format={(value) => formatSigned(value ?? 0)}
                />
                <span class="unit">s at</span>
                <Distance cursor={cursor} />
              </span>
              <span class="spacer" />
              <span class="reach">
                whole lap{' '}
                <b class={total > 0 ? 'total bad' : 'total good'}>{formatSigned(total)}</b> s
              </span>
            </header>
            <Plot
              lines={[{ points: overlay.delta, color: palette.value.muted, filled: true }]}
              range={range}
              grid={grid}
            />
          </figure>
          {overlay.channels.map(({ channel, reference, other }) => {
            const stepped = isStepped(reference) && isStepped(other);
            const lines = [reference, other].map((points, index) => ({
              points,
              stepped,
              color: seriesColor(index),
            }));
            return (
              <figure key={channel.stream} class="chart" aria-label={channel.label}>
                <header class="legend">
                  <span class="entry">
                    <span class="name">{channel.label}</span>
                    {lines.map(({ points, color }) => (
                      <ValueAt
                        key={color}
                        points={points}
                        color={color}
                        cursor={cursor}
                        format={(value) => formatValue(value, channel.format)}
                      />
                    ))}
                    <span class="unit">{channel.unit}</span>
                    <IconButton
                      icon="close"
                      label={`Remove ${channel.label}`}
                      onClick={() => layout.toggleChart(channel.stream)}
                    />
                  </span>
                </header>
                <Plot lines={lines} range={range} grid={grid} />
              </figure>
            );
          })}
        </>
      )}
    </Stack>
  );
}

interface ValueAtProps {
  points: Points;
  cursor: ReadonlySignal<number>;
  color?: string;
  format(value: number | undefined): string;
}

function ValueAt({ points, cursor, color, format }: ValueAtProps) {
  const value = points.ys[nearestIndex(points.xs, cursor.value)] ?? undefined;
  return (
    <span class="value" style={{ color }}>
      {format(value)}
    </span>
  );
}

function Distance({ cursor }: { cursor: ReadonlySignal<number> }) {
  return <span class="unit distance">{cursor.value.toFixed(0)} m</span>;
}
