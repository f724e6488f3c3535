import { Disconnected } from './log-client';
import { serverToken } from './token';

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

export class Unauthorized extends Error {}

/** The browser asks with the last answer's ETag, so a list that has not changed is not sent again. */
export async function fetchLogs(query: LogQuery = {}): Promise<LogList> {
  const options = new URLSearchParams(
    Object.entries(query).map(([key, value]) => [key, `${value}`]),
  );
  const token = serverToken.get();
  const headers: HeadersInit = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/logs?${options}`, { headers }).catch(() => {
    throw new Disconnected();
  });
  if (response.status === 401)
    throw new Unauthorized('The server wants a token. Reload the page to give one.');
  // A proxy answers so for a server that is down.
  if (response.status >= 502) throw new Disconnected();
  if (!response.ok) {
    throw new Error(`The server answered ${response.status}: ${await response.text()}`);
  }
  const list: Partial<LogList> = await response.json();
  const logs = list.logs ?? [];
  return { logs, total: list.total ?? logs.length, warnings: list.warnings ?? [] };
}

export async function fetchLog(name: string): Promise<LogEntry | undefined> {
  return (await fetchLogs({ name })).logs[0];
}
