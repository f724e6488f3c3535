import type { Channel } from '../data/catalog';

import { readingOf } from '../state/reading';
import { useSession } from './hooks';

/** A channel's value at the cursor. It alone is drawn again when the cursor moves. */
export function Value({ channel }: { channel: Channel }) {
  const { text, state } = readingOf(useSession(), channel);
  return <span class={`value ${state}`}>{text}</span>;
}
