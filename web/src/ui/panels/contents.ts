import type { Content } from '../../data/frame';
import { useInterest, useSession } from '../hooks';

/** What some streams hold at the cursor. */
export function useContents(names: (string | undefined)[]): (Content | undefined)[] {
  const { catalog, player, shown } = useSession();
  const streams = names.map((name) => catalog.value.resolve(name ?? ''));
  useInterest(shown, streams.filter(Boolean));
  return streams.map((stream) => player.frame.value.get(stream));
}
