import { useRef } from 'preact/hooks';
import type { Channel } from '../data/catalog';
import { formatValue } from '../data/format';
import { clamp, fractionOf } from '../data/range';
import { type Reading, readingOf } from '../state/reading';
import { worstFirst } from './AlarmBanner';
import { percent, useInterest, useSession, useSize } from './hooks';
import { IconButton } from './Icon';
import { Age } from './Value';

export function Readouts() {
  const { layout, catalog, charted } = useSession();
  const streams = layout.readouts.value;
  useInterest(charted, streams);
  if (streams.length === 0) return null;
  return (
    <section class="readouts" aria-label="Readouts">
      {streams.map((stream) => (
        <Readout key={stream} channel={catalog.value.channel(stream)} />
      ))}
    </section>
  );
}

/** A readout's width for each unit of its height, at which its digits are largest. */
const TILE_SHAPE = 2;

/** The readouts, or failing those the charted channels, filling the page. */
export function Wall() {
  const { layout, catalog, charted } = useSession();
  const chosen = layout.readouts.value;
  const streams = chosen.length > 0 ? chosen : layout.charts.value.flat();
  useInterest(charted, streams);
  const box = useRef<HTMLElement>(null);
  const { width, height } = useSize(box);
  const tileHeight = (columns: number) =>
    Math.min(width / columns / TILE_SHAPE, height / Math.ceil(streams.length / columns));
  const [columns = 1] = streams
    .map((_, index) => index + 1)
    .sort((a, b) => tileHeight(b) - tileHeight(a));
  return (
    <section
      ref={box}
      class="readouts wall"
      aria-label="Readouts"
      style={{ gridTemplateColumns: `repeat(${columns}, 1fr)` }}
    >
      {streams.map((stream) => (
        <Readout key={stream} channel={catalog.value.channel(stream)} />
      ))}
      {streams.length === 0 && <p class="empty">Choose readouts in Review to fill the wall.</p>}
    </section>
  );
}

/** Colour alone would not tell everyone. */
function remark({ state, value }: Reading, channel: Channel): string {
  if (state === 'high') return `over ${formatValue(channel.warn_max)}`;
  if (state === 'low') return `under ${formatValue(channel.warn_min)}`;
  if (state === 'stale') return value === undefined ? 'no data' : 'stale';
  return '';
}

function Readout({ channel }: { channel: Channel }) {
  const session = useSession();
  const reading = readingOf(session, channel);
  const { value, text, state } = reading;
  const [alarm] = worstFirst(
    session.clock.following.value ? session.annotations.raised.value : [],
  ).filter(({ streams }) => streams?.includes(channel.stream));
  const scale = { start: channel.min ?? 0, end: channel.max ?? 0 };
  const hasBar = typeof value === 'number' && scale.end > scale.start;
  return (
    <article
      class={`readout ${state}`}
      data-severity={alarm?.severity}
      aria-label={channel.label}
      title={channel.description}
    >
      <header>
        <span class="name">{channel.label}</span>
        <span class="remark">{alarm?.alarm ?? remark(reading, channel)}</span>
      </header>
      <p
        class={channel.isText ? 'words' : undefined}
        style={{ '--letters': Math.max(6, text.length + 1) + channel.unit.length / 3 }}
      >
        <span class="value">{text}</span>
        <span class="unit">{channel.unit}</span>
        <Age channel={channel} />
      </p>
      {hasBar && (
        <div class="bar" style={{ width: percent(clamp(fractionOf(scale, value), 0, 1)) }} />
      )}
      <IconButton
        icon="close"
        label={`Remove the ${channel.label} readout`}
        onClick={() => session.layout.toggleReadout(channel.stream)}
      />
    </article>
  );
}
