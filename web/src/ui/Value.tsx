import type { Channel } from '../data/catalog';
import { formatValue } from '../data/format';
import { readingOf } from '../state/reading';
import { useSession } from './hooks';

/** A channel's value at the cursor. It alone is drawn again when the cursor moves. */
export function Value({ channel }: { channel: Channel }) {
  const { value, state } = readingOf(useSession(), channel);
  return <span class={`value ${state}`}>{formatValue(value, channel.format)}</span>;
}
