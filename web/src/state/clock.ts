import { batch, computed, signal } from '@preact/signals';
import { clamp, contains, fitInto, type Range, scaleAbout, span } from '../data/range';

const MIN_SPAN = 0.001;
const MIN_LIVE_SPAN = 1;
export const DEFAULT_LIVE_SPAN = 60;

/** The cursor, the stretch of time on screen, and how they move. */
export class Clock {
  readonly bounds = signal<Range>({ start: 0, end: 0 });
  readonly time = signal(0);
  /** The second cursor, which differences are measured from. */
  readonly mark = signal<number | undefined>(undefined);
  /** The time under the pointer. */
  readonly hover = signal<number | undefined>(undefined);
  readonly playing = signal(false);
  readonly speed = signal(1);
  /** Whether the source is still growing. */
  readonly live = signal(false);
  /** Whether the cursor rides the live edge. */
  readonly following = signal(false);
  readonly liveSpan = signal(DEFAULT_LIVE_SPAN);
  readonly zoom = signal<Range | undefined>(undefined);
  /** Times are shown as the time since this. */
  readonly origin = computed(() => this.bounds.value.start);

  readonly view = computed((): Range => {
    if (!this.following.value) return this.zoom.value ?? this.bounds.value;
    const { start, end } = this.bounds.value;
    const from = Math.max(start, end - this.liveSpan.value);
    return { start: from, end: from + this.liveSpan.value };
  });

  /** The time between the two cursors. */
  readonly marked = computed((): Range | undefined => {
    const mark = this.mark.value;
    if (mark === undefined) return undefined;
    return { start: Math.min(mark, this.time.value), end: Math.max(mark, this.time.value) };
  });

  setBounds(bounds: Range): void {
    batch(() => {
      this.bounds.value = bounds;
      const time = this.following.peek() ? bounds.end : this.time.peek();
      this.time.value = clamp(time, bounds.start, bounds.end);
    });
  }

  /** Moves the cursor, and brings the view along if it is left behind. */
  seek(time: number): void {
    batch(() => {
      this.leaveEdge();
      this.moveTo(time, 0.5);
    });
  }

  /** Moves on by some seconds of real time, but not past `limit`. */
  advance(seconds: number, limit: number): void {
    const { end } = this.bounds.peek();
    const now = this.time.peek();
    const wanted = now + seconds * this.speed.peek();
    const time = Math.max(now, Math.min(wanted, limit));
    batch(() => {
      this.moveTo(time, 0.05);
      if (time < end) return;
      if (this.live.peek()) this.follow();
      else this.playing.value = false;
    });
  }

  togglePlay(): void {
    const { start, end } = this.bounds.peek();
    batch(() => {
      if (this.following.peek()) return this.leaveEdge();
      if (!this.playing.peek() && !this.live.peek() && this.time.peek() >= end) this.seek(start);
      this.playing.value = !this.playing.peek();
    });
  }

  follow(): void {
    if (!this.live.peek()) return;
    batch(() => {
      this.following.value = true;
      this.playing.value = false;
      this.time.value = this.bounds.peek().end;
    });
  }

  toggleMark(): void {
    this.mark.value = this.mark.peek() === undefined ? this.time.peek() : undefined;
  }

  /** Sets how many seconds are shown while following. */
  setLiveSpan(seconds: number): void {
    this.liveSpan.value = Math.max(MIN_LIVE_SPAN, seconds);
  }

  /** Shows a range, or with none the whole log. */
  show(range?: Range): void {
    const bounds = this.bounds.peek();
    batch(() => {
      this.leaveEdge();
      const wide = range && { ...range, end: Math.max(range.end, range.start + MIN_SPAN) };
      const fitted = wide && fitInto(wide, bounds);
      this.zoom.value = fitted === bounds ? undefined : fitted;
    });
  }

  zoomBy(factor: number, pivot = this.time.peek()): void {
    const view = this.view.peek();
    if (this.following.peek()) {
      const longest = Math.max(DEFAULT_LIVE_SPAN, 2 * span(this.bounds.peek()));
      this.setLiveSpan(Math.min(span(view) * factor, longest));
    } else if (span(view) * factor >= MIN_SPAN) {
      const centre = contains(view, pivot) ? pivot : (view.start + view.end) / 2;
      this.show(scaleAbout(view, centre, factor));
    }
  }

  setLive(live: boolean): void {
    batch(() => {
      if (!live) this.leaveEdge();
      this.live.value = live;
    });
  }

  private leaveEdge(): void {
    if (!this.following.peek()) return;
    const view = this.view.peek();
    this.zoom.value = this.live.peek() ? view : undefined;
    this.following.value = false;
  }

  /** `place` is where the cursor lands in a view that had to move, from 0 to 1. */
  private moveTo(wanted: number, place: number): void {
    const bounds = this.bounds.peek();
    const time = clamp(wanted, bounds.start, bounds.end);
    this.time.value = time;
    const zoom = this.zoom.peek();
    if (!zoom || contains(zoom, time)) return;
    const start = time - span(zoom) * place;
    const room = this.live.peek() ? { ...bounds, end: Infinity } : bounds;
    this.zoom.value = fitInto({ start, end: start + span(zoom) }, room);
  }
}
