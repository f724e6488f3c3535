import type { Channel } from '../data/catalog';
import { formatValue } from '../data/format';
import { clamp, fractionOf } from '../data/range';
import { type Reading, readingOf } from '../state/reading';
import { percent, useInterest, useSession } from './hooks';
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
  const scale = { start: channel.min ?? 0, end: channel.max ?? 0 };
  const hasBar = typeof value === 'number' && scale.end > scale.start;
  return (
    <article class={`readout ${state}`} aria-label={channel.label} title={channel.description}>
      <header>
        <span class="name">{channel.label}</span>
        <span class="remark">{remark(reading, channel)}</span>
      </header>
      <p class={channel.isText ? 'words' : undefined}>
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
