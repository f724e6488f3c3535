import { useEffect, useState } from 'preact/hooks';
import { fetchLog } from '../protocol/log-list';
import type { Source } from '../protocol/source';
import { Message } from './Message';

const POLL_MS = 500;

/** What shows until a log is open, with the progress of its import if that takes a while. */
export function Opening({ source, name }: { source: Source; name: string }) {
  const [percent, setPercent] = useState<number | undefined>(undefined);
  useEffect(() => {
    if (!('log' in source)) return undefined;
    let left = false;
    const poll = async () => {
      // The opening itself reports a server that fails.
      const entry = await fetchLog(source.log).catch(() => undefined);
      if (left) return;
      const imported = entry?.details?.imported_percent;
      if (typeof imported === 'number') setPercent(imported);
      timer = setTimeout(poll, POLL_MS);
    };
    let timer = setTimeout(poll, POLL_MS);
    return () => {
      left = true;
      clearTimeout(timer);
    };
  }, [source]);

  if (percent === undefined) return <Message title={`Opening ${name}…`} />;
  return (
    <Message title={`Importing ${name}…`}>
      <progress aria-label="Import" max={100} value={percent} />
      <p class="muted">{percent}% read. Next time it opens at once.</p>
    </Message>
  );
}
