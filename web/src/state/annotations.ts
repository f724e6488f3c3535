import { computed, signal } from '@preact/signals';
import { type Alarm, fetchAlarms } from '../protocol/alarms';
import { HttpError } from '../protocol/api';
import { deleteNote, fetchNotes, type Note, type NoteList, saveNote } from '../protocol/notes';
import type { Source } from '../protocol/source';
import type { Clock } from './clock';
import { Pump } from './pump';
import type { Status } from './status';

const ALARMS_MS = 1000;
const NOTES_MS = 3000;

const isSame = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);

/** A server without the route, or a proxy that does not pass it on, simply has none. */
function unlessAbsent(error: unknown): undefined {
  if (error instanceof HttpError && error.status === 404) return undefined;
  throw error;
}

/** What the server keeps about a log: its alarms, and everyone's notes. */
export class Annotations {
  readonly alarms = signal<readonly Alarm[]>([]);
  readonly raised = computed(() => this.alarms.value.filter(({ state }) => state === 'raised'));
  /** Why some rules are not watching this log. */
  readonly unjudged = signal<readonly string[]>([]);
  readonly noteList = signal<NoteList>({ notes: [], writable: false });
  /** The note that is being written or read. */
  readonly openNote = signal<Note | undefined>(undefined);
  private readonly log: string;
  private readonly pumps: Record<'alarms' | 'notes', Pump>;
  private readonly timers: ReturnType<typeof setInterval>[] = [];

  constructor(
    source: Source,
    private readonly clock: Clock,
    status: Status,
  ) {
    this.log = 'log' in source ? source.log : '';
    this.pumps = {
      alarms: new Pump(() => this.readAlarms(), status),
      notes: new Pump(() => this.readNotes(), status),
    };
    if ('url' in source) return;
    const { alarms, notes } = this.pumps;
    // A run's last alarms come with its end, so there is one more look after that.
    let wasLive = false;
    this.timers = [
      setInterval(() => {
        if (wasLive || clock.live.peek() || this.raised.peek().length > 0) alarms.wake();
        wasLive = clock.live.peek();
      }, ALARMS_MS),
      setInterval(() => document.hidden || notes.wake(), NOTES_MS),
    ];
    alarms.wake();
    notes.wake();
  }

  /** Begins a note between the two cursors, or at the only one. */
  beginNote(): void {
    if (!this.noteList.peek().writable) return;
    const { start = this.clock.time.peek(), end = start } = this.clock.marked.peek() ?? {};
    this.openNote.value = { time: start, end_time: end > start ? end : undefined, text: '' };
  }

  async save(note: Note): Promise<void> {
    await saveNote(this.log, note);
    this.pumps.notes.wake();
  }

  async remove(note: Note): Promise<void> {
    await deleteNote(this.log, note);
    this.pumps.notes.wake();
  }

  close(): void {
    for (const timer of this.timers) clearInterval(timer);
    for (const pump of Object.values(this.pumps)) pump.stop();
  }

  private async readAlarms(): Promise<boolean> {
    const { alarms = [], unjudged = [] } = (await fetchAlarms(this.log).catch(unlessAbsent)) ?? {};
    if (!isSame(alarms, this.alarms.peek())) this.alarms.value = alarms;
    const reasons = unjudged.map(
      ({ alarm, problem }) => `The alarm ${alarm} is not watching: ${problem}`,
    );
    if (!isSame(reasons, this.unjudged.peek())) this.unjudged.value = reasons;
    return false;
  }

  private async readNotes(): Promise<boolean> {
    const list = await fetchNotes(this.log).catch(unlessAbsent);
    if (list && !isSame(list, this.noteList.peek())) this.noteList.value = list;
    return false;
  }
}
