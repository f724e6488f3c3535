import type { TreeTable } from '../protocol/messages';
import { namedRows } from './table';

export interface LogEvent {
  time: number;
  priority: string;
  source: string;
  text: string;
}

export const EVENTS_STREAM = '/events';

/** Gathers events from tables that overlap. Twins within one table are two events. */
export class EventSet {
  private readonly events = new Map<string, LogEvent>();

  /** Returns whether any event was new. */
  add(table: TreeTable): boolean {
    const before = this.events.size;
    const seen = new Map<string, number>();
    for (const row of namedRows(table)) {
      const key = JSON.stringify(row);
      const twin = seen.get(key) ?? 0;
      seen.set(key, twin + 1);
      const time = Number(row.Time);
      if (!Number.isFinite(time)) continue;
      const priority = (row.Priority ?? '').toLowerCase();
      this.events.set(twin + key, {
        time,
        priority,
        source: row.Source ?? '',
        text: row.Event ?? '',
      });
    }
    return this.events.size > before;
  }

  sorted(): LogEvent[] {
    return [...this.events.values()].sort((a, b) => a.time - b.time);
  }
}
