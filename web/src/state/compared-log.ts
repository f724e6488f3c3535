import { lapsOfInfo } from '../data/laps';
import { findCrossings, lapsBetween } from '../data/start-line';
import type { ComparedLog } from './comparison';
import { checkFormulas } from './maths';
import { logClient } from './probe';
import type { Session } from './session';

/** Opens another log with the session's maths channels and start line, until `signal` aborts. */
export async function openComparedLog(
  { layout, lineLaps, status }: Session,
  log: string,
  signal: AbortSignal,
): Promise<ComparedLog> {
  const { source, catalog } = await checkFormulas({ log }, layout.formulas.peek());
  signal.throwIfAborted();
  const client = logClient(() => source, status.notify);
  signal.addEventListener('abort', () => client.close());
  const bounds = { start: catalog.start ?? 0, end: catalog.end ?? 0 };
  const line = lineLaps.line.peek();
  const crossings = line && catalog.hasScene ? await findCrossings(client, line, bounds) : [];
  const laps =
    crossings.length > 0
      ? lapsBetween(crossings, bounds.start, bounds.end)
      : lapsOfInfo(catalog.info);
  return { client, catalog, laps, bounds };
}
