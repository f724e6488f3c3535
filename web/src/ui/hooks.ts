import { createContext, type RefObject } from 'preact';
import { useContext, useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Range } from '../data/range';
import type { Interest } from '../state/interest';
import type { Session, Shown } from '../state/session';

export const SessionContext = createContext<Session | undefined>(undefined);

export const useSession = () => useContext(SessionContext) as Session;

/** Keeps streams coming for as long as the component shows them. */
export function useInterest(interest: Interest, streams: readonly string[]): void {
  useEffect(() => interest.claim(streams), [interest, streams.join('\n')]);
}

export function useSize(ref: RefObject<HTMLElement | null>) {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return undefined;
    const measure = () => setSize({ width: element.clientWidth, height: element.clientHeight });
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return size;
}

export function useIsOnScreen(ref: RefObject<HTMLElement | null>): boolean {
  const [visible, setVisible] = useState(false);
  useEffect(() => {
    const observer = new IntersectionObserver((entries) =>
      setVisible(entries.at(-1)?.isIntersecting ?? false),
    );
    if (ref.current) observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);
  return visible;
}

export interface Fetched<T> {
  value?: T;
  error?: Error;
  busy: boolean;
}

/** Runs `load` when its inputs change. The last outcome stays until the next has come. */
export function useFetched<T>(
  load: (signal: AbortSignal) => Promise<T>,
  inputs: unknown[],
): Fetched<T> {
  const [fetched, setFetched] = useState<Fetched<T>>({ busy: true });
  useEffect(() => {
    const abort = new AbortController();
    const settle = (outcome: Omit<Fetched<T>, 'busy'>) => {
      if (!abort.signal.aborted) setFetched({ ...outcome, busy: false });
    };
    setFetched((last) => ({ ...last, busy: true }));
    load(abort.signal).then(
      (value) => settle({ value }),
      (error) => settle({ error }),
    );
    return () => abort.abort();
  }, inputs);
  return fetched;
}

/** A dragged cursor is asked about once it rests, and a moving view once a second. */
const REST_MS = { resting: 60, moving: 1000 };

/**
 * Like useFetched, over a range that may never keep still. While the clock runs, each fetch is let
 * finish. `outdated` says that the user has asked for something else than what is shown.
 */
export function useFetchedOver<T>(
  range: Range,
  load: (range: Range, signal: AbortSignal) => Promise<T>,
  inputs: unknown[],
): Fetched<T> & { outdated: boolean } {
  const { clock, maths } = useSession();
  const [held, setHeld] = useState(range);
  const latest = useRef(range);
  latest.current = range;
  const fetched = useFetched((signal) => load(held, signal), [held, maths.source.value, ...inputs]);
  const moving = clock.playing.value || clock.following.value;
  const differs = held.start !== range.start || held.end !== range.end;
  const due = differs && !(moving && fetched.busy);
  useEffect(() => {
    if (!due) return undefined;
    const timer = setTimeout(() => setHeld(latest.current), REST_MS[moving ? 'moving' : 'resting']);
    return () => clearTimeout(timer);
  }, [due, moving, held]);
  return { ...fetched, outdated: !moving && (differs || fetched.busy) };
}

/** Waits, and then rejects if the wait was aborted. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  signal.throwIfAborted();
}

/** Tells Export what the component shows. */
export function useExport(shown: Shown): void {
  const { onScreen } = useSession();
  useLayoutEffect(() => {
    onScreen.value = shown;
    return () => {
      if (onScreen.peek() === shown) onScreen.value = undefined;
    };
  });
}

export const percent = (fraction: number) => `${(100 * fraction).toFixed(4)}%`;
