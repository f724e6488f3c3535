import { createContext, type RefObject } from 'preact';
import { useContext, useEffect, useLayoutEffect, useState } from 'preact/hooks';
import type { Interest } from '../state/interest';
import type { Session } from '../state/session';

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

export const percent = (fraction: number) => `${(100 * fraction).toFixed(4)}%`;
