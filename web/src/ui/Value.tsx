import type { Channel } from '../data/catalog';
import { formatAge } from '../data/format';
import { readingOf } from '../state/reading';
import { useSession } from './hooks';

/** A channel's value at the cursor. It alone is drawn again when the cursor moves. */
export function Value({ channel }: { channel: Channel }) {
  const { text, state } = readingOf(useSession(), channel);
  return <span class={`value ${state}`}>{text}</span>;
}

/** How old the value is, unless it is fresh. */
export function Age({ channel }: { channel: Channel }) {
  const { age } = readingOf(useSession(), channel);
  return age === undefined ? null : <span class="age">{formatAge(age)}</span>;
}
