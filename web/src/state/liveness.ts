/** Data stamped further than this from our clock is a replay, and its age says nothing. */
const SAME_DAY = 86_400;
/** Seconds without data after which a source no longer looks live. */
const STOPPED = 10;
/** A slow source may also miss this many of its own intervals. */
const MISSED = 3;

/** The seconds from a time in the data to `now` (in milliseconds), if the two clocks agree at all. */
export function ageOf(time: number, now: number): number | undefined {
  const age = now / 1000 - time;
  return Math.abs(age) < SAME_DAY ? Math.max(0, age) : undefined;
}

/** Most senders never say that a run is over, so this watches whether its end still moves. */
export class Liveness {
  private last?: { end: number; seen: number; interval: number };

  /** The seconds since data last came, or nothing while it is still coming. */
  stoppedFor(end: number, now: number): number | undefined {
    // Until the end is seen to move, only its age says when data last came.
    this.last ??= { end, seen: now / 1000 - (ageOf(end, now) ?? 0), interval: 0 };
    if (end !== this.last.end) {
      const interval = Math.min(end - this.last.end, now / 1000 - this.last.seen);
      this.last = { end, seen: now / 1000, interval };
    }
    const silence = now / 1000 - this.last.seen;
    return silence > Math.max(STOPPED, MISSED * this.last.interval) ? silence : undefined;
  }
}
