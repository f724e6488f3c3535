import { request } from './api';

export interface LogEntry {
  name: string;
  title?: string;
  kind: 'static-log' | 'dynamic-log';
  state: string;
  live: boolean;
  date?: string;
  start_time?: number;
  end_time?: number;
  laps?: number;
  details?: Record<string, unknown>;
  alternates?: string[];
  error?: string;
}

export interface LogList {
  logs: LogEntry[];
  /** How many logs match, on all pages. */
  total: number;
  warnings: string[];
}

export type LogOrder = 'name' | 'state' | 'date' | 'length' | 'laps';

export interface LogQuery {
  name?: string;
  search?: string;
  sort?: LogOrder;
  limit?: number;
}

/** The browser asks with the last answer's ETag, so a list that has not changed is not sent again. */
export async function fetchLogs(query: LogQuery = {}): Promise<LogList> {
  const response = await request('logs', { ...query });
  const list: Partial<LogList> = await response.json();
  const logs = list.logs ?? [];
  return { logs, total: list.total ?? logs.length, warnings: list.warnings ?? [] };
}

export async function fetchLog(name: string): Promise<LogEntry | undefined> {
  return (await fetchLogs({ name })).logs[0];
}
