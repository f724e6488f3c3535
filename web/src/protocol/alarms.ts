import { request } from './api';

export interface Alarm {
  log: string;
  alarm: string;
  state: 'raised' | 'cleared';
  severity: 'info' | 'warning' | 'critical';
  /** When its condition began. */
  start_time: number;
  end_time?: number;
  values?: Record<string, number | string | null>;
  /** The charts that it belongs on; with none, all. */
  streams?: string[];
  text: string;
}

export interface AlarmList {
  alarms: Alarm[];
  /** Rules that cannot be applied to the log. */
  unjudged?: { alarm: string; problem: string }[];
}

/** A log's alarms, past and present, or with no log all that are raised now. */
export async function fetchAlarms(log?: string): Promise<AlarmList> {
  return (await request('alarms', { log })).json();
}

export const alarmKey = ({ log, alarm, start_time }: Alarm): string =>
  JSON.stringify([log, alarm, start_time]);
