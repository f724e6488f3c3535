import { Catalog } from '../data/catalog';
import { Disconnected, LogClient, Refused } from '../protocol/log-client';
import { fetchLog } from '../protocol/log-list';
import { POSE_STREAM } from '../protocol/messages';
import { type Source, sessionUrl } from '../protocol/source';

/** What a source turns out to be. */
export interface Probe {
  catalog: Catalog;
  live: boolean;
  /** Whether it answers requests for a stretch of time. */
  hasPast: boolean;
}

const GROWING_STATES = ['open', 'waiting'];

/**
 * A `narrow` client names its streams in each request, and is spared metadata about the rest.
 * `source` is asked at each connection, as its options may change.
 */
export function logClient(
  source: () => Source,
  onError: (message: string) => void,
  narrow = false,
): LogClient {
  const address = () => {
    const url = new URL(
      sessionUrl(source(), { supersede: 'true', ...(narrow && { streams: POSE_STREAM }) }),
    );
    url.searchParams.set('session_type', 'LOG');
    return url.href;
  };
  return new LogClient(address, { onError }, 'url' in source());
}

/** The Node server knows the session type only in lower case. */
export const liveUrl = (source: Source, parameters: Record<string, string> = {}) =>
  sessionUrl(source, { ...parameters, session_type: 'live' });

export async function catalogOf(client: LogClient): Promise<Catalog> {
  try {
    return new Catalog(await client.metadata());
  } finally {
    client.close();
  }
}

const ignore = () => {};

async function liveOnly(source: Source): Promise<Probe> {
  const catalog = await catalogOf(new LogClient(() => liveUrl(source), { onError: ignore }));
  return { catalog, live: true, hasPast: false };
}

async function listedAsLive(log: string): Promise<boolean> {
  return (await fetchLog(log))?.live ?? false;
}

/** Rejects with Unauthorized if a token is needed, Disconnected, or the server's own words. */
export async function probe(source: Source): Promise<Probe> {
  if ('url' in source && /[?&]session_type=live\b/i.test(source.url)) return liveOnly(source);
  let catalog: Catalog;
  try {
    catalog = await catalogOf(logClient(() => source, ignore));
  } catch (error) {
    // A WebSocket does not say why it was turned away, but the list does.
    const mayBeLive = 'url' in source || (await listedAsLive(source.log));
    if (error instanceof Refused && mayBeLive) {
      return liveOnly(source).catch(() => Promise.reject(error));
    }
    if (error instanceof Disconnected && 'log' in source) {
      throw new Disconnected(
        'The server answers, but not on a WebSocket. A proxy may be in the way, or the token may not cover this log.',
      );
    }
    throw error;
  }
  if (catalog.isTelemetry) {
    return { catalog, live: GROWING_STATES.includes(catalog.info.state ?? ''), hasPast: true };
  }
  const hasPast = catalog.end !== undefined;
  return {
    catalog,
    hasPast,
    live: !hasPast || ('log' in source && (await listedAsLive(source.log))),
  };
}
