import uPlot from 'uplot';
import type { Points } from '../../data/points';
import type { Range } from '../../data/range';
import type { Palette } from '../../state/theme';

export interface Line {
  points: Points;
  color: string;
  /** Lines with one unit share a scale. The axis shows the first line's. */
  unit?: string;
  stepped?: boolean;
  /** Fills down to zero. */
  filled?: boolean;
  /** For a text channel, what each value stands for. */
  labels?: readonly string[];
}

export interface Drawing {
  lines: Line[];
  range: Range;
  /** Where the upright grid lines go. */
  grid: number[];
  /** Warning limits of the first line. */
  limits?: number[];
  /** Pairs of line indexes, upper first, to fill between. */
  bands?: [number, number][];
}

/** Pixels to the left and right of the data; the style sheet's --axis and --gutter agree. */
export const AXIS_WIDTH = 58;
export const GUTTER = 12;
const LONGEST_LABEL = 8;

const scaleOf = (line: Line | undefined) => (line?.labels ? 'text' : `in ${line?.unit ?? ''}`);

/** A plot is made anew only when this changes. */
export const structureOf = ({ lines, bands }: Drawing): string =>
  JSON.stringify([
    bands,
    lines.map((line) => [line.color, line.stepped, line.filled, scaleOf(line)]),
  ]);

function padded(_: uPlot, low: number | null, high: number | null): uPlot.Range.MinMax {
  if (low === null || high === null) return [0, 1];
  const room = (high - low) * 0.08 || Math.abs(high) * 0.05 || 1;
  return [low - room, high + room];
}

/** A sample with a gap on each side has no line to show it. */
function loneSamples(plot: uPlot, series: number, showsAll: boolean): number[] | null {
  if (showsAll) return null;
  const lone: number[] = [];
  let run: number[] = [];
  for (const [index, y] of [...(plot.data[series] ?? []), null].entries()) {
    if (y === null) {
      if (run.length === 1) lone.push(...run);
      run = [];
    } else if (y !== undefined && run.length < 2) run.push(index);
  }
  return lone.length > 0 ? lone : null;
}

function drawGuides(plot: uPlot, { lines, grid, limits = [] }: Drawing, palette: Palette): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.fillStyle = palette.grid;
  for (const x of grid)
    ctx.fillRect(Math.round(plot.valToPos(x, 'x', true)), bbox.top, 1, bbox.height);
  ctx.fillStyle = palette.warning;
  for (const limit of limits) {
    const y = Math.round(plot.valToPos(limit, scaleOf(lines[0]), true));
    if (!(y >= bbox.top && y <= bbox.top + bbox.height)) continue;
    for (let x = 0; x < bbox.width - 4; x += 9) ctx.fillRect(bbox.left + x, y, 4, 1);
  }
  ctx.restore();
}

function valueAxis(current: () => Drawing, palette: Palette): uPlot.Axis {
  const first = current().lines[0];
  const name = (code: number) => {
    const text = current().lines[0]?.labels?.[code] ?? '';
    return text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
  };
  const number = (value: number) =>
    Math.abs(value) >= 1e7 ? value.toExponential(1) : String(Number(value.toPrecision(7)));
  return {
    scale: scaleOf(first),
    size: AXIS_WIDTH,
    gap: 6,
    space: first?.labels ? 13 : 24,
    font: '11px system-ui, sans-serif',
    stroke: palette.muted,
    ticks: { show: false },
    grid: { stroke: palette.grid, width: 1 },
    ...(first?.stepped && { incrs: [1, 2, 5, 10, 20, 50, 100, 1000, 10_000, 100_000] }),
    values: (_, splits) => splits.map(first?.labels ? name : number),
  };
}

export function plotOptions(current: () => Drawing, palette: Palette): uPlot.Options {
  const { lines, bands = [] } = current();
  return {
    width: 1,
    height: 1,
    padding: [6, GUTTER, 6, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: () => [current().range.start, current().range.end] },
      ...Object.fromEntries(lines.map((line) => [scaleOf(line), { range: padded }])),
    },
    axes: [{ show: false }, valueAxis(current, palette)],
    series: [
      {},
      ...lines.map((line) => ({
        scale: scaleOf(line),
        stroke: line.color,
        width: 1.25,
        pxAlign: 0,
        fill: line.filled ? `${line.color}22` : undefined,
        paths: line.stepped ? uPlot.paths.stepped?.({ align: 1 }) : undefined,
        points: { size: 4, width: 0, fill: line.color, space: 9, filter: loneSamples },
      })),
    ],
    bands: bands.map(([upper, lower]) => ({
      series: [upper + 1, lower + 1],
      fill: `${lines[upper]?.color}33`,
    })),
    hooks: { drawAxes: [(plot) => drawGuides(plot, current(), palette)] },
  };
}
