import { forEachSample, type Sample } from '../data/frame';
import { Trace } from '../data/trace';
import type { StateUpdate } from '../protocol/messages';

/** Traces kept for channels that are no longer shown, in case they come back. */
const SPARE_TRACES = 50;

/** The trace of each channel. */
export class Traces {
  private readonly traces = new Map<string, Trace>();

  get(stream: string): Trace {
    const trace = this.traces.get(stream) ?? new Trace();
    this.traces.set(stream, trace);
    return trace;
  }

  prune(shown: readonly string[]): void {
    const keep = new Set(shown);
    const spare = [...this.traces].filter(([stream, { length }]) => length && !keep.has(stream));
    for (const [, trace] of spare.slice(0, -SPARE_TRACES)) trace.keepNewest(0);
  }

  clear(isStale = (_stream: string) => true): void {
    for (const [stream, trace] of this.traces) {
      if (!isStale(stream)) continue;
      trace.keepNewest(0);
      trace.coverage.forgetBefore(Infinity);
      trace.decimals = 0;
      trace.changed();
    }
  }
}

/** Gathers the samples of many updates, as adding them to a trace is cheaper in bulk. */
export class SampleBatch {
  private readonly samples = new Map<string, Sample[]>();

  constructor(private readonly wanted: (stream: string) => boolean) {}

  collect(update: StateUpdate): void {
    for (const set of update.updates ?? []) {
      forEachSample(set, (stream, time, value) => {
        if (!this.wanted(stream)) return;
        const samples = this.samples.get(stream);
        if (samples) samples.push({ time, value });
        else this.samples.set(stream, [{ time, value }]);
      });
    }
  }

  firstTime(stream: string): number {
    return this.samples.get(stream)?.[0]?.time ?? Infinity;
  }

  /** Empties the batch, and returns the traces that it went to. */
  commitTo(traces: Traces, complete: boolean): Trace[] {
    const grown = [...this.samples].map(([stream, samples]) => {
      const trace = traces.get(stream);
      samples.sort((a, b) => a.time - b.time);
      trace.add(samples, complete);
      return trace;
    });
    this.samples.clear();
    return grown;
  }
}
