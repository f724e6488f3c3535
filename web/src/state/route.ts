import type { Range } from '../data/range';
import { remoteSource, type Source } from '../protocol/source';

export interface Comparison {
  /** Lap numbers. A log without laps is compared whole. */
  lap?: number;
  otherLap?: number;
  /** Absent for a lap of the same log. */
  otherLog?: string;
}

/** What a link holds. Times are seconds since the log's start. */
export interface Link {
  source: Source;
  time?: number;
  zoom?: Range;
  charts?: string[][];
  readouts?: string[];
  colorBy?: string;
  comparison?: Comparison;
}

/** Returns nothing for the list of logs. */
export function parseLink(hash: string): Link | undefined {
  const query = new URLSearchParams(hash.replace(/^#\/?\??/, ''));
  const [log, url] = [query.get('log'), query.get('url')];
  const source = log !== null ? { log } : url ? remoteSource(url) : undefined;
  if (!source) return undefined;
  const number = (key: string) => {
    const value = Number(query.get(key) || Number.NaN);
    return Number.isFinite(value) ? value : undefined;
  };
  const [start, end] = [number('from'), number('to')];
  return {
    source,
    time: number('t'),
    zoom: start !== undefined && end !== undefined && start < end ? { start, end } : undefined,
    charts: query.has('chart') ? parseCharts(query) : undefined,
    readouts: query.has('readout') ? query.getAll('readout').filter(Boolean) : undefined,
    colorBy: query.get('color') ?? undefined,
    comparison: query.has('compare')
      ? { lap: number('compare'), otherLap: number('with'), otherLog: query.get('of') ?? undefined }
      : undefined,
  };
}

/** Each `chart` begins a chart, and each `and` adds a channel to it. */
function parseCharts(query: URLSearchParams): string[][] {
  const charts: string[][] = [];
  for (const [key, stream] of query) {
    if (key === 'chart' && stream) charts.push([stream]);
    if (key === 'and' && stream) charts.at(-1)?.push(stream);
  }
  return charts;
}

export function formatLink(link: Link): string {
  const parts: string[] = [];
  const add = (key: string, value: string | number | undefined) => {
    if (value === undefined) return;
    const text = typeof value === 'number' ? String(Number(value.toFixed(6))) : value;
    parts.push(`${key}=${encodeURIComponent(text).replaceAll('%2F', '/')}`);
  };
  if ('log' in link.source) add('log', link.source.log);
  else add('url', link.source.url);
  add('t', link.time);
  add('from', link.zoom?.start);
  add('to', link.zoom?.end);
  if (link.charts?.length === 0) add('chart', '');
  for (const chart of link.charts ?? []) {
    for (const [index, stream] of chart.entries()) add(index === 0 ? 'chart' : 'and', stream);
  }
  if (link.readouts?.length === 0) add('readout', '');
  for (const stream of link.readouts ?? []) add('readout', stream);
  add('color', link.colorBy);
  if (link.comparison) {
    add('compare', link.comparison.lap ?? '');
    add('with', link.comparison.otherLap);
    add('of', link.comparison.otherLog);
  }
  return `#/?${parts.join('&')}`;
}
