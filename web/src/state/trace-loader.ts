import { batch, effect, type ReadonlySignal, signal } from '@preact/signals';
import { contains, type Range, roundStep, span } from '../data/range';
import type { LogClient } from '../protocol/log-client';
import type { Options } from '../protocol/messages';
import type { Clock } from './clock';
import { Pump } from './pump';
import type { Status } from './status';
import { SampleBatch, type Traces } from './traces';

/** Frames across a chart. Each gives two points, which is about one a pixel. */
const FRAMES_PER_VIEW = 1000;
/** Views up to this many seconds long get every sample. */
const EXACT_SPAN = 8;
/** The length of the frames that carry every sample. */
const EXACT_FRAME = 0.1;
/** Seconds fetched beyond the view, so that slow channels' lines reach its edges. */
const MARGIN = 1.1;
/** A trace that has grown past this by zooming about starts afresh. */
const MAX_SAMPLES = 500_000;
/** A moving view asks no finer than this, as the live feed brings what is new. */
const FINEST_LIVE_PERIOD = 0.05;
const REDRAW_MS = 300;

/** The frame length that shows a view without hiding a spike, or 0 for every sample. */
export function periodFor(view: Range): number {
  return span(view) <= EXACT_SPAN ? 0 : roundStep(span(view) / FRAMES_PER_VIEW);
}

export interface TraceSource {
  client(): LogClient | undefined;
  /** Whether the server takes `samples` and `rate`. Any other sends every sample. */
  canSummarize: boolean;
  /** Whether the live feed brings every sample. */
  isLiveExact(): boolean;
}

interface Fetch {
  range: Range;
  period: number;
  streams: string[];
}

/** Fetches what the charts lack of the view: after a zoom, a new channel or a lost connection. */
export class TraceLoader {
  readonly busy = signal(false);
  private running?: Fetch & { abort: AbortController };
  private readonly pump: Pump;
  private readonly dispose: () => void;

  constructor(
    private readonly clock: Clock,
    private readonly streams: Record<'overView' | 'atCursor', ReadonlySignal<readonly string[]>>,
    private readonly traces: Traces,
    private readonly source: TraceSource,
    status: Status,
  ) {
    this.pump = new Pump(() => this.load(), status);
    this.dispose = effect(() => {
      if (this.isObsolete(clock.view.value)) this.running?.abort.abort();
      clock.time.value;
      clock.playing.value;
      clock.mark.value;
      clock.hover.value;
      if (streams.overView.value.length + streams.atCursor.value.length > 0) this.pump.wake();
    });
  }

  close(): void {
    this.pump.stop();
    this.dispose();
  }

  /** Gives up what is being fetched, because the samples are no longer the same. */
  refresh(): void {
    this.running?.abort.abort();
    this.pump.wake();
  }

  private isObsolete(view: Range): boolean {
    if (!this.running) return false;
    const { range, period } = this.running;
    // The second cursor may lie outside the view.
    if (period === 0 && contains(range, this.clock.mark.peek() ?? Number.NaN)) return false;
    return range.end < view.start || range.start > view.end || period > this.period(view);
  }

  private period(view: Range): number {
    if (!this.source.canSummarize) return 0;
    return Math.max(periodFor(view), this.clock.following.peek() ? FINEST_LIVE_PERIOD : 0);
  }

  /** The view comes first, then every sample around the cursors and the pointer, for exact values. */
  private plan(): Fetch | undefined {
    const { clock } = this;
    const [view, time] = [clock.view.peek(), clock.time.peek()];
    const atCursor = this.streams.atCursor.peek();
    const charted = this.streams.overView.peek();
    const overView =
      this.lacking(charted, view, this.period(view)) ??
      this.lackingAt(charted, clock.mark.peek()) ??
      this.lackingAt(charted, clock.hover.peek());
    if (overView || clock.playing.peek()) return overView;
    if (!clock.following.peek()) return this.lackingAt(atCursor, time);
    if (!this.source.isLiveExact()) return undefined;
    // The feed brings only what is new, and a slow channel's last word may be long past.
    const unheard = atCursor.filter((stream) => this.traces.get(stream).length === 0);
    return (
      this.lacking(atCursor, { start: time - MARGIN, end: time }, 0) ??
      this.lacking(unheard, view, this.period(view))
    );
  }

  private lackingAt(streams: readonly string[], time: number | undefined): Fetch | undefined {
    return time === undefined ? undefined : this.lacking(streams, { start: time, end: time }, 0);
  }

  private lacking(streams: readonly string[], wanted: Range, period: number): Fetch | undefined {
    const bounds = this.clock.bounds.peek();
    const visible = {
      start: Math.max(wanted.start, bounds.start),
      end: Math.min(wanted.end, bounds.end),
    };
    if (visible.start > visible.end) return undefined;
    const lacking = streams.flatMap((stream) => {
      const missing = this.traces.get(stream).coverage.missing(visible, period);
      return missing ? [{ stream, ...missing }] : [];
    });
    if (lacking.length === 0) return undefined;
    const margin = Math.max(MARGIN, 2 * period);
    const range = {
      start: Math.max(bounds.start, Math.min(...lacking.map(({ start }) => start)) - margin),
      end: Math.min(bounds.end, Math.max(...lacking.map(({ end }) => end)) + margin),
    };
    return { range, period, streams: lacking.map(({ stream }) => stream) };
  }

  private async load(): Promise<boolean> {
    const fetch = this.plan();
    const client = fetch && this.source.client();
    this.busy.value = client !== undefined;
    if (!fetch || !client) return false;
    if (this.source.canSummarize && this.shed(fetch.streams)) return true;
    this.running = { ...fetch, abort: new AbortController() };
    try {
      await this.read(client, fetch, this.running.abort.signal);
    } catch (error) {
      this.busy.value = false;
      throw error;
    } finally {
      this.running = undefined;
    }
    return true;
  }

  /** Empties overgrown traces, and reports whether there were any. */
  private shed(streams: string[]): boolean {
    this.traces.prune([...this.streams.overView.peek(), ...this.streams.atCursor.peek()]);
    const traces = streams.map((stream) => this.traces.get(stream));
    const overgrown = traces.filter(({ length }) => length > MAX_SAMPLES);
    for (const trace of overgrown) trace.keepNewest(0);
    return overgrown.length > 0;
  }

  private async read(client: LogClient, fetch: Fetch, signal: AbortSignal): Promise<void> {
    const { range, period, streams } = fetch;
    const wanted = new Set(streams);
    const samples = new SampleBatch((stream) => wanted.has(stream));
    let drawn = performance.now();
    const draw = (covered?: Range) => {
      samples.commitTo(this.traces, period === 0);
      drawn = performance.now();
      batch(() => {
        for (const trace of streams.map((stream) => this.traces.get(stream))) {
          if (covered) trace.coverage.add(covered, period);
          trace.changed();
        }
      });
    };
    const options = this.source.canSummarize ? optionsFor(fetch) : undefined;
    // A sample comes with the first frame at or after it, so the request must reach that frame.
    const end = range.end + (options ? period || EXACT_FRAME : 0);
    await client.read({ start: range.start, end, streams, options, signal }, (update) => {
      samples.collect(update);
      if (performance.now() - drawn > REDRAW_MS) draw();
    });
    // A channel that is sent only when it changes has its value from before the range.
    const late = streams.filter((stream) => samples.firstTime(stream) > range.start + MARGIN);
    if (options && late.length > 0 && !signal.aborted) {
      await client.stateAt(range.start, late, (update) => samples.collect(update));
    }
    if (!signal.aborted) draw(range);
  }
}

export function optionsFor({ period, streams }: Omit<Fetch, 'range'>): Options {
  return { streams, samples: period > 0 ? 'minmax' : 'all', rate: 1 / (period || EXACT_FRAME) };
}
