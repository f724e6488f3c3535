import type { ComponentChildren } from 'preact';
import type { Channel } from '../../data/catalog';
import { formatValue, NO_VALUE } from '../../data/format';
import { contains, fractionOf, type Range } from '../../data/range';
import { sampledStreams, statisticsOver } from '../../state/questions';
import { sampledAt } from '../../state/reading';
import { percent, useFetchedOver, useSession } from '../hooks';

export interface Colored {
  channel: Channel;
  color: string;
}

/** A label beside the pointer's line, on whichever side has room. */
export function Hovered(props: { range: Range; x?: number; children: ComponentChildren }) {
  const { range, x, children } = props;
  if (x === undefined || !contains(range, x)) return null;
  const place = fractionOf(range, x);
  return (
    <div
      class="hovered"
      style={place < 0.7 ? { left: percent(place) } : { right: percent(1 - place) }}
    >
      {children}
    </div>
  );
}

/** The values under the pointer. Each is dim until the samples around it have come. */
export function HoveredValues({ lines, range }: { lines: Colored[]; range: Range }) {
  const session = useSession();
  const time = session.clock.hover.value;
  if (time === undefined || time > session.clock.bounds.peek().end) return null;
  return (
    <Hovered range={range} x={time}>
      {lines.map(({ channel, color }) => {
        const { value, isExact } = sampledAt(session, channel.stream, time);
        return (
          <b key={channel.stream} class={isExact ? 'exact' : 'rough'} style={{ color }}>
            {formatValue(value, channel.format)}
          </b>
        );
      })}
    </Hovered>
  );
}

/** For each channel: its change from the earlier cursor to the later, and its figures between. */
export function Between({ lines }: { lines: Colored[] }) {
  const range = useSession().clock.marked.value;
  return range ? <Figures lines={lines} range={range} /> : null;
}

function Figures({ lines, range }: { lines: Colored[]; range: Range }) {
  const session = useSession();
  const numeric = lines.filter(({ channel }) => !channel.isText);
  const streams = sampledStreams(
    session,
    numeric.map(({ channel }) => channel.stream),
  );
  const { value, error, outdated } = useFetchedOver(
    range,
    (held, signal) => statisticsOver(session, { range: held, streams }, signal),
    [streams.join('\n')],
  );
  if (error) return <p class="between bad">{error.message}</p>;
  return (
    <>
      {numeric.map(({ channel: { stream, label, format }, color }) => {
        const [from, to] = [range.start, range.end].map((time) => sampledAt(session, stream, time));
        const change = Number(to?.value) - Number(from?.value);
        const size = formatValue(Math.abs(Number(change.toPrecision(12))), format);
        const figures = value?.streams[stream];
        return (
          <p key={stream} class="between" title={`${label}, between the cursors`}>
            {lines.length > 1 && <span class="swatch" style={{ background: color }} />}
            <span class={from?.isExact && to?.isExact ? undefined : 'rough'}>
              Δ <b>{Number.isNaN(change) ? NO_VALUE : `${change < 0 ? '−' : '+'}${size}`}</b>
            </span>
            {(['min', 'max', 'mean'] as const).map((figure) => (
              <span key={figure} class={outdated ? 'rough' : undefined}>
                {figure}{' '}
                <b>{formatValue(figures?.[figure], figure === 'mean' ? undefined : format)}</b>
              </span>
            ))}
          </p>
        );
      })}
    </>
  );
}
