import type { StateUpdate } from '../protocol/messages';
import { Frame } from './frame';
import { countWhile } from './sorted';

/** Decoded frames take several times their size on the wire. */
const MAX_BYTES = 64 << 20;
const MAX_FRAMES = 2400;

/** The frames of one unbroken stretch of time. The oldest are dropped when it is full. */
export class FrameBuffer {
  private entries: { frame: Frame; bytes: number }[] = [];
  private bytes = 0;
  private start = Infinity;
  /** Every frame up to this time is here. */
  end = -Infinity;

  get last(): Frame {
    return this.entries.at(-1)?.frame ?? new Frame();
  }

  /** Begins anew with the state at a time. */
  reset(frame: Frame, time: number): void {
    this.entries = [{ frame, bytes: 0 }];
    this.bytes = 0;
    this.start = time;
    this.end = time;
  }

  clear(): void {
    this.reset(new Frame(), Infinity);
    this.end = -Infinity;
  }

  /** Never drops the frame in force at `keep`. */
  append(update: StateUpdate, bytes: number, keep = Infinity): void {
    const frame = this.last.apply(update);
    this.entries.push({ frame, bytes });
    this.bytes += bytes;
    this.start = Math.min(this.start, Math.max(frame.time, this.end));
    this.end = Math.max(this.end, frame.time);
    while (this.bytes > MAX_BYTES || this.entries.length > MAX_FRAMES) {
      const next = this.entries[1]?.frame;
      if (!next || next.time > keep) break;
      this.bytes -= this.entries.shift()?.bytes ?? 0;
      this.start = Math.max(this.start, next.time);
    }
  }

  at(time: number): Frame | undefined {
    if (time < this.start || time > this.end) return undefined;
    const count = countWhile(this.entries, ({ frame }) => frame.time <= time);
    return this.entries[Math.max(0, count - 1)]?.frame;
  }

  /** The time of the next frame after (1) or before (-1) a time, if that is known. */
  neighbour(time: number, direction: 1 | -1): number | undefined {
    if (!this.at(time)) return undefined;
    const index =
      direction > 0
        ? countWhile(this.entries, ({ frame }) => frame.time <= time)
        : countWhile(this.entries, ({ frame }) => frame.time < time) - 1;
    const found = this.entries[index]?.frame.time;
    return found !== undefined && found >= this.start ? found : undefined;
  }
}
