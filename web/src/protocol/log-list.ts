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
  warnings: string[];
}

export class Unauthorized extends Error {}

export async function fetchLogs(): Promise<LogList> {
  const token = serverToken.get();
  const headers: HeadersInit = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch('api/logs', { headers }).catch(() => {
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
  return { logs: list.logs ?? [], warnings: list.warnings ?? [] };
}
