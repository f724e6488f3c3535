import { batch } from '@preact/signals';
import { type Lap, lapRange } from '../data/laps';
import { ROUNDING } from './reading';
import type { Session } from './session';
import { periodFor } from './trace-loader';

/** A held key repeats faster than a slow server answers, and must not run on once released. */
const MOST_WAITING_STEPS = 4;
const steps = { waiting: 0, last: Promise.resolve() };

/** Goes to the next frame, or with the charts zoomed in far enough, to the next sample. */
export function step(session: Session, direction: 1 | -1): void {
  const { clock, status } = session;
  batch(() => {
    clock.playing.value = false;
    clock.seek(clock.time.peek());
  });
  if (steps.waiting >= MOST_WAITING_STEPS) return;
  steps.waiting++;
  steps.last = steps.last
    .then(() => takeStep(session, direction))
    .catch((error) => status.notify(error.message))
    .finally(() => steps.waiting--);
}

async function takeStep(session: Session, direction: 1 | -1): Promise<void> {
  const { clock, layout, traces, player, catalog } = session;
  const from = clock.time.peek();
  const top = layout.charts.peek()[0]?.[0];
  const bySample = top && catalog.peek().isTelemetry && periodFor(clock.view.peek()) === 0;
  const sample = bySample
    ? traces.get(top).neighbour(from + direction * ROUNDING, direction)
    : undefined;
  const time = sample ?? (await player.neighbour(direction));
  if (time !== undefined && clock.time.peek() === from) clock.seek(time);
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
