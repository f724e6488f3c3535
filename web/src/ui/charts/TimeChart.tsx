import type { ComponentChildren } from 'preact';
import type { Channel } from '../../data/catalog';
import { formatDate, formatDuration, formatTimeOfDay, formatValue } from '../../data/format';
import { extremes, type Points } from '../../data/points';
import { contains, type Range, span } from '../../data/range';
import { clockTicks, timeTicks } from '../../data/ticks';
import type { Session } from '../../state/session';
import { seriesColor } from '../../state/theme';
import { EditFormula } from '../EditFormula';
import { useInterest, useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Age, Value } from '../Value';
import { AlarmSpans } from './Annotated';
import { Between, HoveredValues } from './Measures';
import { Plot } from './Plot';
import type { Axis } from './Stack';

/** Whole numbers over no wider a range than this are states, such as gears. */
const MOST_STATES = 12;

/** A log whose times count from its own start has no time of day. */
const showsClock = ({ layout, clock }: Session) =>
  layout.clockAxis.value && formatDate(clock.origin.value) !== '';

export const timeTicksOf = (session: Session, range: Range): Axis['ticks'] =>
  showsClock(session)
    ? (count) => clockTicks(range, count)
    : (count) => timeTicks(range, session.clock.origin.peek(), count);

export function timeAxis(session: Session): Axis {
  const { clock } = session;
  const view = clock.view.value;
  const range = span(view) > 0 ? view : { start: view.start, end: view.start + 1 };
  return {
    range,
    ticks: timeTicksOf(session, range),
    label: (time) =>
      showsClock(session) ? formatTimeOfDay(time, 3) : formatDuration(time - clock.origin.peek()),
    cursor: clock.time,
    mark: clock.mark,
    hover: clock.hover,
    seek: (time) => clock.seek(time),
    show: (wanted) => {
      clock.show(wanted);
      const shown = clock.view.peek();
      if (!contains(shown, clock.time.peek())) clock.seek((shown.start + shown.end) / 2);
    },
    zoomBy: (factor, pivot) => clock.zoomBy(factor, pivot),
  };
}

export function isStepped({ ys }: Points): boolean {
  const states = new Set<number | null>();
  return ys.every((y) => (y === null || Number.isInteger(y)) && states.add(y).size <= MOST_STATES);
}

export const limitsOf = (channel: Channel | undefined): number[] =>
  [channel?.warn_min, channel?.warn_max].filter((limit) => limit !== undefined);

interface TimeChartProps {
  streams: readonly string[];
  /** The place in the palette of the first stream. */
  firstColor: number;
  axis: Axis;
  grid: number[];
  twoAxes?: boolean;
  onRemove?(stream: string): void;
  children?: ComponentChildren;
}

/** Some channels over the view, under their values at the cursor. */
export function TimeChart(props: TimeChartProps) {
  const { streams, firstColor, axis, grid, twoAxes, onRemove, children } = props;
  const { catalog, traces, charted, clock, layout } = useSession();
  useInterest(charted, streams);
  const lines = streams.map((stream, index) => {
    const [channel, trace] = [catalog.value.channel(stream), traces.get(stream)];
    trace.version.value;
    const held = catalog.value.isTelemetry && trace.isHeldAt(axis.range.end);
    const points = held
      ? trace.steps(axis.range, clock.bounds.peek().end)
      : trace.points(axis.range);
    const labels = trace.states.length > 0 ? trace.states : undefined;
    const stepped = held || labels !== undefined || isStepped(points);
    const scale = layout.scales.value[stream];
    return {
      ...scale,
      right: index > 0 && scale?.right,
      channel,
      points,
      labels,
      stepped,
      unit: channel.unit,
      color: seriesColor(firstColor + index),
    };
  });
  const only = lines.length === 1 ? lines[0] : undefined;
  const reach = only && !only.labels && extremes(only.points, axis.range);
  return (
    <>
      <header class="legend">
        {lines.map(({ channel, color }) => (
          <span key={channel.stream} class="entry" title={channel.description || channel.stream}>
            <span class="swatch" style={{ background: color }} />
            <span class="name">{channel.label}</span>
            <Value channel={channel} />
            <span class="unit">{channel.unit}</span>
            <Age channel={channel} />
            {onRemove && <EditFormula stream={channel.stream} />}
            {onRemove && (
              <IconButton
                icon="close"
                label={`Remove ${channel.label}`}
                onClick={() => onRemove(channel.stream)}
              />
            )}
          </span>
        ))}
        <span class="spacer" />
        {children}
        {reach && (
          <span class="reach">
            min <b class="min">{formatValue(reach.start, only.channel.format)}</b> max{' '}
            <b class="max">{formatValue(reach.end, only.channel.format)}</b>
          </span>
        )}
        <Between lines={lines} />
      </header>
      <Plot
        lines={lines}
        range={axis.range}
        grid={grid}
        twoAxes={twoAxes}
        limits={limitsOf(lines[0]?.channel)}
      >
        <AlarmSpans streams={streams} range={axis.range} />
        <HoveredValues lines={lines} range={axis.range} />
      </Plot>
    </>
  );
}
