import { batch, computed, effect, signal } from '@preact/signals';
import { findCrossings, lapsBetween, type StartLine, startLineAt } from '../data/start-line';
import type { LogClient } from '../protocol/log-client';
import type { Clock } from './clock';
import type { Layout } from './layout';
import type { Marks } from './marks';
import { Pump } from './pump';
import type { Status } from './status';

/** Seconds of a live source between looks for a new crossing, and by which the looks overlap. */
const STEP = 3;

/** Makes laps from the start line that the user has put on the map. */
export class LineLaps {
  /** Whether the next click on the track places the line. */
  readonly placing = signal(false);
  readonly line = signal<StartLine | undefined>(undefined);
  /** Whether a line has been placed whose laps are not yet known. */
  readonly searching = signal(false);
  private found?: { at: number; line: StartLine; crossings: number[]; upTo: number };
  private readonly pump: Pump;
  private readonly dispose: () => void;

  constructor(
    private readonly client: LogClient,
    private readonly parts: { clock: Clock; layout: Layout; marks: Marks; status: Status },
  ) {
    const { clock, layout, status } = parts;
    const done = () => {
      this.searching.value = false;
    };
    this.pump = new Pump(() => this.search().finally(done), status);
    const growth = computed(() => clock.live.value && Math.floor(clock.bounds.value.end / STEP));
    this.dispose = effect(() => {
      if (layout.startLine.value !== undefined) growth.value;
      this.pump.wake();
    });
  }

  close(): void {
    this.pump.stop();
    this.dispose();
  }

  private async search(): Promise<boolean> {
    const { clock, layout, marks } = this.parts;
    const [offset, { start, end }] = [layout.startLine.peek(), clock.bounds.peek()];
    const at = offset === undefined ? undefined : start + offset;
    if (at !== this.found?.at) {
      this.found = undefined;
      this.line.value = undefined;
      marks.lineLaps.value = undefined;
    }
    if (at === undefined) return false;
    this.searching.value = !this.found;
    this.found ??= { at, line: await startLineAt(this.client, at), crossings: [], upTo: start };
    const { line, crossings, upTo } = this.found;
    const range = { start: Math.max(start, upTo - STEP), end };
    const known = crossings.at(-1) ?? -Infinity;
    const times = await findCrossings(this.client, line, range);
    crossings.push(...times.filter((time) => time > known + STEP));
    this.found.upTo = end;
    const laps = lapsBetween(crossings, start, clock.live.peek() ? undefined : end);
    batch(() => {
      this.line.value = line;
      if (JSON.stringify(laps) !== JSON.stringify(marks.lineLaps.peek()))
        marks.lineLaps.value = laps;
    });
    return false;
  }
}
