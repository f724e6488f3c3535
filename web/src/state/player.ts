import { effect, type ReadonlySignal, signal } from '@preact/signals';
import { Frame, updateTime } from '../data/frame';
import { FrameBuffer } from '../data/frame-buffer';
import { type LogClient, Refused } from '../protocol/log-client';
import { POSE_STREAM, type StateUpdate } from '../protocol/messages';
import type { Clock } from './clock';
import { Pump } from './pump';
import type { Status } from './status';

/** Seconds of playing time fetched ahead of the cursor. */
const READ_AHEAD = 1;
/** A tab that was hidden or busy resumes where it was. */
const LONGEST_TICK = 0.5;

/** Keeps `frame` equal to the state at the cursor, and moves the cursor while playing. */
export class Player {
  readonly frame = signal(new Frame());
  /** What has lately come from a live source. */
  readonly recent = new FrameBuffer();
  private readonly fetched = new FrameBuffer();
  private fetchedStreams: readonly string[] = [];
  private reading?: AbortController;
  private hasPointInTime = true;
  private readonly pump: Pump;
  private readonly disposers: (() => void)[];

  /** `client` returns nothing for a live source whose past cannot be asked for. */
  constructor(
    private readonly clock: Clock,
    private readonly streams: ReadonlySignal<readonly string[]>,
    private readonly client: () => LogClient | undefined,
    status: Status,
  ) {
    this.pump = new Pump(() => this.fetch(), status);
    this.disposers = [effect(() => this.update()), effect(() => this.tickWhilePlaying())];
  }

  close(): void {
    this.pump.stop();
    for (const dispose of this.disposers) dispose();
  }

  /** Fetches the state again, because the options changed. */
  refresh(): void {
    this.reading?.abort();
    this.fetched.clear();
    this.pump.wake();
  }

  show(): void {
    const time = this.clock.time.peek();
    const frame = this.clock.following.peek()
      ? this.recent.last
      : (this.fetched.at(time) ?? (this.client() ? undefined : this.recent.at(time)));
    if (frame) this.frame.value = frame;
  }

  /** The time of the log's next frame after (1) or before (-1) the cursor. */
  async neighbour(direction: 1 | -1): Promise<number | undefined> {
    const time = this.clock.time.peek();
    const known = this.recent.neighbour(time, direction) ?? this.fetched.neighbour(time, direction);
    const client = this.client();
    if (known !== undefined || !client) return known;
    const { start, end } = this.clock.bounds.peek();
    for (let reach = 0.25; ; reach *= 8) {
      const far = direction > 0 ? Math.min(end, time + reach) : Math.max(start, time - reach);
      const query = {
        start: Math.min(time, far),
        end: Math.max(time, far),
        streams: [POSE_STREAM],
      };
      const times: number[] = [];
      await client.read(query, (update) => times.push(updateTime(update)));
      const beyond = times.filter((other) => (other - time) * direction > 0);
      if (beyond.length > 0 || far === start || far === end)
        return beyond.at(direction > 0 ? 0 : -1);
    }
  }

  private update(): void {
    const time = this.clock.time.value;
    const following = this.clock.following.value;
    if (!this.holds(time, this.streams.value)) this.reading?.abort();
    this.show();
    if (!following) this.pump.wake();
  }

  private holds(time: number, streams: readonly string[]): boolean {
    const fetched = new Set(this.fetchedStreams);
    const hasStreams = fetched.size === 0 || streams.every((stream) => fetched.has(stream));
    return hasStreams && this.fetched.at(time) !== undefined;
  }

  private tickWhilePlaying(): (() => void) | undefined {
    if (!this.clock.playing.value) return undefined;
    let last = performance.now();
    const tick = () => {
      const now = performance.now();
      const limit = this.client() ? this.fetched.end : Infinity;
      request = requestAnimationFrame(tick);
      this.clock.advance(Math.min((now - last) / 1000, LONGEST_TICK), limit);
      last = now;
    };
    let request = requestAnimationFrame(tick);
    this.pump.wake();
    return () => cancelAnimationFrame(request);
  }

  private async fetch(): Promise<boolean> {
    const [time, streams] = [this.clock.time.peek(), this.streams.peek()];
    const client = this.client();
    if (!client || this.clock.following.peek()) return false;
    if (!this.holds(time, streams)) {
      const frame = await this.stateAt(client, time, streams);
      this.fetched.reset(frame, time);
      this.fetchedStreams = streams;
      // While scrubbing, a frame that is a little behind beats none.
      if (!this.clock.following.peek()) this.frame.value = frame;
      return true;
    }
    const ahead = READ_AHEAD * this.clock.speed.peek();
    const { end } = this.clock.bounds.peek();
    if (!this.clock.playing.peek() || this.fetched.end >= Math.min(end, time + ahead)) return false;
    await this.readUpTo(Math.min(end, this.fetched.end + ahead));
    return true;
  }

  private async readUpTo(end: number): Promise<void> {
    this.reading = new AbortController();
    const { signal } = this.reading;
    const query = { start: this.fetched.end, end, streams: this.fetchedStreams, signal };
    await this.client()?.read(query, (update, bytes) => {
      this.fetched.append(update, bytes, this.clock.time.peek());
    });
    if (!signal.aborted) this.fetched.end = Math.max(this.fetched.end, end);
    this.show();
  }

  private async stateAt(client: LogClient, time: number, streams: readonly string[]) {
    if (this.hasPointInTime) {
      let frame = new Frame();
      try {
        await client.stateAt(time, streams, (update) => {
          frame = frame.apply(update);
        });
        return frame;
      } catch (error) {
        if (!(error instanceof Refused) || !client.foreign) throw error;
        this.hasPointInTime = false;
      }
    }
    return this.replayUpTo(client, time, streams);
  }

  /** Stands in for a point in time: the log's first instant, then the frames just before. */
  private async replayUpTo(client: LogClient, time: number, streams: readonly string[]) {
    const { start } = this.clock.bounds.peek();
    let frame = new Frame();
    const apply = (update: StateUpdate) => {
      frame = frame.apply(update);
    };
    await client.read({ start, end: start, streams }, apply);
    for (let reach = 0.4, from = time; frame.time <= start && from > start; reach *= 8) {
      from = Math.max(start, time - reach);
      await client.read({ start: from, end: time, streams }, apply);
    }
    return frame;
  }
}
