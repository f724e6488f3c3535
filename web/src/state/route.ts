import type { Range } from '../data/range';
import { remoteSource, type Source } from '../protocol/source';
import { type Arrangement, CAMERA_MODES, CLOUD_COLORS, type Scale } from './arrangement';

export type Mode = 'review' | 'compare' | 'analyse' | 'wall';

/** With no number, the quickest lap not yet taken. A log without laps is compared whole. */
export interface LapChoice {
  lap?: number;
  /** Absent for a lap of the open log. */
  log?: string;
}

export interface Comparison {
  /** The reference lap. */
  lap?: number;
  others: LapChoice[];
  /** Metres. */
  zoom?: Range;
}

export const ANALYSES = ['scatter', 'histogram', 'spectrum', 'statistics'] as const;

export interface Analysis {
  kind: (typeof ANALYSES)[number];
  /** Streams. A histogram and a spectrum are of `x`; `z` colours a scatter plot, unless it is ''. */
  x?: string;
  y?: string;
  z?: string;
  /** Absent for the time in view. */
  lap?: number;
}

/** What a link holds. Times are seconds since the log's start. */
export interface Link {
  source: Source;
  time?: number;
  /** The second cursor. */
  mark?: number;
  zoom?: Range;
  /** The seconds on screen while a live source is followed. */
  window?: number;
  layout?: Partial<Arrangement>;
  /** How far the camera was moved from its mode's own view. */
  cameraOffset?: number[];
  comparison?: Comparison;
  analysis?: Analysis;
  wall?: boolean;
}

const FORMULA = 'derive.';
const UNIT = 'unit.';

function numberOf(text: string | null | undefined): number | undefined {
  const value = Number(text || Number.NaN);
  return Number.isFinite(value) ? value : undefined;
}

const numbersOf = (text: string | null) => (text ?? '').split(',').map(numberOf);

const rangeOf = ([start, end]: (number | undefined)[]) =>
  start !== undefined && end !== undefined && start < end ? { start, end } : undefined;

/** Leaves out the members that are undefined, so that they replace nothing. */
const defined = <T extends object>(value: T): T =>
  Object.fromEntries(Object.entries(value).filter(([, member]) => member !== undefined)) as T;

/** Returns nothing for the list of logs. */
export function parseLink(hash: string): Link | undefined {
  const query = new URLSearchParams(hash.replace(/^#\/?\??/, ''));
  const [log, url] = [query.get('log'), query.get('url')];
  const source = log !== null ? { log } : url ? remoteSource(url) : undefined;
  if (!source) return undefined;
  const number = (key: string) => numberOf(query.get(key));
  const text = (key: string) => query.get(key) ?? undefined;
  const offset = numbersOf(query.get('view')).filter((part) => part !== undefined);
  const kind = ANALYSES.find((known) => known === text('analyse'));
  return defined({
    source,
    time: number('t'),
    mark: number('mark'),
    zoom: rangeOf([number('from'), number('to')]),
    window: number('window'),
    layout: parseLayout(query),
    cameraOffset: offset.length === 6 ? offset : undefined,
    comparison: query.has('compare') ? parseComparison(query) : undefined,
    analysis:
      kind && defined({ kind, x: text('x'), y: text('y'), z: text('z'), lap: number('lap') }),
    wall: query.has('wall') || undefined,
  });
}

function parseLayout(query: URLSearchParams): Partial<Arrangement> {
  const list = (key: string) => (query.has(key) ? query.getAll(key).filter(Boolean) : undefined);
  const formulas = [...query]
    .filter(([key]) => key.startsWith(FORMULA))
    .map(([key, formula]) => {
      const name = key.slice(FORMULA.length);
      return [name, defined({ formula, unit: query.get(UNIT + name) ?? undefined })] as const;
    });
  return defined({
    ...(query.has('chart') && parseCharts(query)),
    readouts: list('readout'),
    formulas: formulas.length > 0 ? Object.fromEntries(formulas) : undefined,
    clockAxis: query.has('clock') || undefined,
    hidden: list('hide'),
    colorBy: query.get('color') ?? undefined,
    cloudColor: CLOUD_COLORS.find((known) => known === query.get('clouds')),
    camera: CAMERA_MODES.find((known) => known === query.get('camera')),
    startLine: numberOf(query.get('line')),
  });
}

/** Each `chart` begins a chart, and each `and` adds a channel, which `range` and `right` scale. */
function parseCharts(query: URLSearchParams): Pick<Arrangement, 'charts' | 'scales'> {
  const charts: string[][] = [];
  const scales = new Map<string, Scale>();
  for (const [key, value] of query) {
    if (key === 'chart' && value) charts.push([value]);
    if (key === 'and' && value) charts.at(-1)?.push(value);
    const stream = charts.at(-1)?.at(-1);
    if (!stream || (key !== 'range' && key !== 'right')) continue;
    const [min, max] = numbersOf(value);
    const part = key === 'right' ? { right: true } : defined({ min, max });
    scales.set(stream, { ...scales.get(stream), ...part });
  }
  return { charts, scales: Object.fromEntries(scales) };
}

/** Each `with` adds a lap, and an `of` after it names its log. */
function parseComparison(query: URLSearchParams): Comparison {
  const others: LapChoice[] = [];
  for (const [key, value] of query) {
    if (key === 'with') others.push(defined({ lap: numberOf(value) }));
    if (key === 'of') others.push({ ...others.pop(), log: value });
  }
  return defined({
    lap: numberOf(query.get('compare')),
    others: others.length > 0 ? others : [{}],
    zoom: rangeOf(numbersOf(query.get('metres'))),
  });
}

export function formatLink(link: Link): string {
  const { layout = {}, comparison, analysis } = link;
  const parts: string[] = [];
  const escaped = (text: string) =>
    encodeURIComponent(text).replaceAll('%2F', '/').replaceAll('%2C', ',');
  const add = (key: string, value: string | number | boolean | undefined) => {
    if (value === undefined || value === false) return;
    const text = typeof value === 'number' ? String(Number(value.toFixed(6))) : value;
    parts.push(text === true ? key : `${escaped(key)}=${escaped(text)}`);
  };
  const rounded = (values?: number[]) => values?.map((value) => Number(value.toFixed(2))).join();
  if ('log' in link.source) add('log', link.source.log);
  else add('url', link.source.url);
  add('t', link.time);
  add('mark', link.mark);
  add('from', link.zoom?.start);
  add('to', link.zoom?.end);
  add('window', link.window);
  if (layout.charts?.length === 0) add('chart', '');
  for (const chart of layout.charts ?? []) {
    for (const [index, stream] of chart.entries()) {
      const { min, max, right } = layout.scales?.[stream] ?? {};
      add(index === 0 ? 'chart' : 'and', stream);
      add('range', (min ?? max) === undefined ? undefined : [min, max].join());
      add('right', right);
    }
  }
  if (layout.readouts?.length === 0) add('readout', '');
  for (const stream of layout.readouts ?? []) add('readout', stream);
  for (const [name, { formula, unit }] of Object.entries(layout.formulas ?? {})) {
    add(FORMULA + name, formula);
    add(UNIT + name, unit || undefined);
  }
  add('clock', layout.clockAxis);
  add('color', layout.colorBy);
  add('camera', layout.camera);
  add('view', rounded(link.cameraOffset));
  add('clouds', layout.cloudColor !== 'own' && layout.cloudColor);
  for (const stream of layout.hidden ?? []) add('hide', stream);
  add('line', layout.startLine);
  if (comparison) {
    add('compare', comparison.lap ?? '');
    for (const { lap, log } of comparison.others) {
      add('with', lap ?? '');
      add('of', log);
    }
    add('metres', rounded(comparison.zoom && [comparison.zoom.start, comparison.zoom.end]));
  }
  add('analyse', analysis?.kind);
  for (const key of ['x', 'y', 'z', 'lap'] as const) add(key, analysis?.[key]);
  add('wall', link.wall);
  return `#/?${parts.join('&')}`;
}
