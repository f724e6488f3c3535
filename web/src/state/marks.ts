import { computed, signal } from '@preact/signals';
import { EVENTS_STREAM, EventSet, type LogEvent } from '../data/events';
import { Frame } from '../data/frame';
import { LAPS_STREAM, type Lap, lapsOfTable } from '../data/laps';
import type { Range } from '../data/range';
import type { LogClient } from '../protocol/log-client';
import type { TreeTable } from '../protocol/messages';

/** A table holds all the events of its frame, so long frames bring them in few messages. */
const EVENT_FRAME = 600;

/** A log's laps and events. */
export class Marks {
  readonly loggedLaps = signal<readonly Lap[]>([]);
  /** Laps from the user's own start line, which replace the log's. */
  readonly lineLaps = signal<readonly Lap[] | undefined>(undefined);
  readonly laps = computed(() => this.lineLaps.value ?? this.loggedLaps.value);
  readonly events = signal<readonly LogEvent[]>([]);
  private seen = new EventSet();
  private readonly taken = new WeakSet<TreeTable>();

  async fetchEvents(client: LogClient, range: Range): Promise<void> {
    const streams = [EVENTS_STREAM];
    const options = { streams, samples: 'last', rate: 1 / EVENT_FRAME };
    // The last events come with the first frame after them.
    await client.read({ ...range, end: range.end + EVENT_FRAME, streams, options }, (update) =>
      this.take(new Frame().apply(update)),
    );
  }

  take(frame: Frame): void {
    const laps = this.newTable(frame, LAPS_STREAM);
    if (laps)
      this.loggedLaps.value = lapsOfTable(laps).filter(({ start }) => Number.isFinite(start));
    const events = this.newTable(frame, EVENTS_STREAM);
    if (events && this.seen.add(events)) this.events.value = this.seen.sorted();
  }

  clear(): void {
    this.seen = new EventSet();
    this.events.value = [];
    this.loggedLaps.value = [];
  }

  private newTable(frame: Frame, stream: string): TreeTable | undefined {
    const table = frame.get(stream)?.table;
    if (!table || this.taken.has(table)) return undefined;
    this.taken.add(table);
    return table;
  }
}
