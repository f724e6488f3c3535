import { computed, type ReadonlySignal, useSignal } from '@preact/signals';
import { useEffect, useMemo } from 'preact/hooks';
import { type Cell, heading } from '../../data/csv';
import { formatSigned, formatValue } from '../../data/format';
import type { Points } from '../../data/points';
import { contains, fitInto, type Range, scaleAbout, span } from '../../data/range';
import { interpolate, nearestIndex } from '../../data/sorted';
import { numberTicks } from '../../data/ticks';
import type { Overlay } from '../../state/comparison';
import { seriesColor } from '../../state/theme';
import { useExport, useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Hovered } from './Measures';
import { Plot } from './Plot';
import type { Line } from './plot-options';
import { type Axis, Stack } from './Stack';
import { isStepped } from './TimeChart';

/** Metres. */
const SHORTEST_VIEW = 1;

const valueAt = ({ xs, ys }: Points, x: number) => ys[nearestIndex(xs, x)] ?? undefined;

/** A row for each of the reference's distances in view. */
function tableOf({ progress, laps, channels }: Overlay, range: Range): Cell[][] {
  const columns = [
    ...laps
      .slice(1)
      .map(({ name, delta }) => ({ label: `${name}: Time lost`, unit: 's', points: delta })),
    ...channels.flatMap(({ channel, lines }) =>
      lines.map((line, index) => ({ ...line, label: `${laps[index]?.name}: ${channel.label}` })),
    ),
  ];
  const rows = progress.distances
    .filter((distance) => contains(range, distance))
    .map((distance) => [distance, ...columns.map(({ points }) => valueAt(points, distance))]);
  return [['Distance (m)', ...columns.map(heading)], ...rows];
}

/** The cursor is the reference lap's, so playing and the scene work as ever. */
export function OverlayCharts({ overlay }: { overlay: Overlay }) {
  const { clock, layout } = useSession();
  const { times, distances } = overlay.progress;
  const lap = { start: times[0] ?? 0, end: times.at(-1) ?? 0 };
  const whole = { start: 0, end: distances.at(-1) ?? 0 };
  const hover = useSignal<number | undefined>(undefined);
  const cursor = useMemo(
    () => computed(() => interpolate(times, distances, clock.time.value)),
    [overlay],
  );
  useEffect(() => {
    if (!contains(lap, clock.time.peek())) clock.seek(lap.start);
  }, [lap.start]);

  const { zoom } = layout.comparison.value;
  const range = zoom ? fitInto(zoom, whole) : whole;
  const show = (wanted?: Range) => {
    if (wanted && span(wanted) < SHORTEST_VIEW) return;
    const fitted = wanted && fitInto(wanted, whole);
    layout.comparison.value = {
      ...layout.comparison.value,
      zoom: fitted === whole ? undefined : fitted,
    };
  };
  const timeAt = (distance: number) => interpolate(distances, times, distance);
  const axis: Axis = {
    range,
    cursor,
    hover,
    show,
    label: (distance) => `${distance.toFixed(0)} m`,
    ticks: (count) => numberTicks(range, count, 'm'),
    seek: (distance) => clock.seek(timeAt(distance)),
    zoomBy: (factor, pivot) => show(scaleAbout(range, pivot, factor)),
  };
  useExport({
    name: 'laps',
    range: zoom ? { start: timeAt(range.start), end: timeAt(range.end) } : lap,
    streams: overlay.channels.map(({ channel }) => channel.stream),
    table: () => tableOf(overlay, range),
  });

  const compared = overlay.laps.slice(1);
  const lost = compared.map(({ delta, place }) => ({
    points: delta,
    color: seriesColor(place),
    filled: compared.length === 1,
  }));
  const charts = overlay.channels.map(({ channel, lines }) => ({
    channel,
    lines: lines.map((line, index) => ({
      ...line,
      ...layout.scales.value[channel.stream],
      // A lap that is in another unit, or in none, has a scale of its own.
      ...(line.unit !== channel.unit && { min: undefined, max: undefined }),
      right: false,
      stepped: lines.every(({ points }) => isStepped(points)),
      color: seriesColor(overlay.laps[index]?.place ?? 0),
    })),
  }));
  const hasTwoUnits = ({ channel, lines }: (typeof charts)[number]) =>
    lines.some(({ unit }) => unit !== channel.unit);
  const twoAxes = charts.some(hasTwoUnits);
  const signed = (value?: number) => formatSigned(value ?? 0);
  return (
    <Stack axis={axis} twoAxes={twoAxes}>
      {(grid) => (
        <>
          {compared.length > 0 && (
            <figure class="chart" aria-label="Time lost">
              <header class="legend">
                <span class="entry" title="Above zero, a lap is behind the reference">
                  <span class="name">Time lost</span>
                  <ValuesAt lines={lost} at={cursor} format={signed} />
                  <span class="unit">s at</span>
                  <Distance cursor={cursor} />
                </span>
                <span class="spacer" />
                <span class="reach">
                  whole lap
                  {lost.map(({ points, color }) => (
                    <b key={color} class="total" style={{ color }}>
                      {signed(points.ys.at(-1) ?? 0)}
                    </b>
                  ))}{' '}
                  s
                </span>
              </header>
              <Plot lines={lost} range={range} grid={grid} twoAxes={twoAxes}>
                <HoveredAt lines={lost} at={hover} range={range} format={signed} />
              </Plot>
            </figure>
          )}
          {charts.map((chart) => {
            const { channel, lines } = chart;
            const format = (value?: number) => formatValue(value, channel.format);
            return (
              <figure key={channel.stream} class="chart" aria-label={channel.label}>
                <header class="legend">
                  <span class="entry">
                    <span class="name">{channel.label}</span>
                    <ValuesAt
                      lines={lines}
                      at={cursor}
                      format={format}
                      withUnits={hasTwoUnits(chart)}
                    />
                    {!hasTwoUnits(chart) && <span class="unit">{channel.unit}</span>}
                    <IconButton
                      icon="close"
                      label={`Remove ${channel.label}`}
                      onClick={() => layout.toggleChart(channel.stream)}
                    />
                  </span>
                </header>
                <Plot lines={lines} range={range} grid={grid} twoAxes={twoAxes}>
                  <HoveredAt lines={lines} at={hover} range={range} format={format} />
                </Plot>
              </figure>
            );
          })}
        </>
      )}
    </Stack>
  );
}

interface ValuesAtProps {
  lines: Line[];
  at: ReadonlySignal<number | undefined>;
  withUnits?: boolean;
  format(value: number | undefined): string;
}

function ValuesAt({ lines, at, withUnits, format }: ValuesAtProps) {
  return (
    <>
      {lines.flatMap(({ points, color, unit }) => [
        <b key={color} class="value" style={{ color }}>
          {format(valueAt(points, at.value ?? 0))}
        </b>,
        withUnits && (
          <span key={`unit ${color}`} class="unit">
            {unit || '(no unit)'}
          </span>
        ),
      ])}
    </>
  );
}

function HoveredAt({ lines, at, range, format }: ValuesAtProps & { range: Range }) {
  return (
    <Hovered range={range} x={at.value}>
      {lines.map(({ points, color }) => (
        <b key={color} style={{ color }}>
          {format(valueAt(points, at.value ?? 0))}
        </b>
      ))}
    </Hovered>
  );
}

function Distance({ cursor }: { cursor: ReadonlySignal<number> }) {
  return <span class="unit distance">{cursor.value.toFixed(0)} m</span>;
}
