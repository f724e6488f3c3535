import { batch } from '@preact/signals';
import { type Lap, lapRange } from '../data/laps';
import { ROUNDING } from './reading';
import type { Session } from './session';
import { periodFor } from './trace-loader';

/** Goes to the next frame, or with the charts zoomed in far enough, to the next sample. */
export async function step(session: Session, direction: 1 | -1): Promise<void> {
  const { clock, layout, traces, player, status } = session;
  batch(() => {
    clock.playing.value = false;
    clock.seek(clock.time.peek());
  });
  const from = clock.time.peek();
  const top = layout.charts.peek()[0]?.[0];
  const bySample = top && session.catalog.peek().isTelemetry && periodFor(clock.view.peek()) === 0;
  try {
    const sample = bySample
      ? traces.get(top).neighbour(from + direction * ROUNDING, direction)
      : undefined;
    const time = sample ?? (await player.neighbour(direction));
    if (time === undefined) return;
    // Another step got there first, and this one follows on from it.
    if (clock.time.peek() === time && time !== from) await step(session, direction);
    else if (clock.time.peek() === from) clock.seek(time);
  } catch (error) {
    status.notify((error as Error).message);
  }
}

export function showLap({ clock }: Session, lap: Lap): void {
  const range = lapRange(lap, clock.bounds.peek());
  batch(() => {
    clock.show(range);
    clock.seek(range.start);
  });
}

export function stepLap(session: Session, direction: 1 | -1): void {
  const [laps, time] = [session.marks.laps.peek(), session.clock.time.peek()];
  const lap =
    direction > 0
      ? laps.find(({ start }) => start > time + ROUNDING)
      : laps.findLast(({ start }) => start < time - ROUNDING);
  if (lap) showLap(session, lap);
}
