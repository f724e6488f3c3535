import type { ComponentChildren } from 'preact';
import type { Channel } from '../../data/catalog';
import { formatValue } from '../../data/format';
import { extremes, type Points } from '../../data/points';
import { contains, span } from '../../data/range';
import { timeTicks } from '../../data/ticks';
import type { Clock } from '../../state/clock';
import { seriesColor } from '../../state/theme';
import { useInterest, useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Age, Value } from '../Value';
import { Plot } from './Plot';
import type { Axis } from './Stack';

/** Whole numbers over no wider a range than this are states, such as gears. */
const MOST_STATES = 12;

export function timeAxis(clock: Clock): Axis {
  const view = clock.view.value;
  const range = span(view) > 0 ? view : { start: view.start, end: view.start + 1 };
  return {
    range,
    ticks: (count) => timeTicks(range, clock.origin.peek(), count),
    cursor: clock.time,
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
  onRemove?(stream: string): void;
  children?: ComponentChildren;
}

/** Some channels over the view, under their values at the cursor. */
export function TimeChart({ streams, firstColor, axis, grid, onRemove, children }: TimeChartProps) {
  const { catalog, traces, charted, clock } = useSession();
  useInterest(charted, streams);
  const lines = streams.map((stream, index) => {
    const [channel, trace] = [catalog.value.channel(stream), traces.get(stream)];
    trace.version.value;
    const held = catalog.value.isTelemetry && trace.isHeldAt(axis.range.end);
    const points = held
      ? trace.steps(axis.range, clock.bounds.peek().end)
      : trace.points(axis.range);
    const labels = trace.labels.length > 0 ? trace.labels : undefined;
    const stepped = held || labels !== undefined || isStepped(points);
    return {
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
      </header>
      <Plot lines={lines} range={axis.range} grid={grid} limits={limitsOf(lines[0]?.channel)} />
    </>
  );
}
