import uPlot from 'uplot';
import type { Points } from '../../data/points';
import type { Range } from '../../data/range';
import { numberTicks } from '../../data/ticks';
import type { Scale } from '../../state/arrangement';
import type { Palette } from '../../state/theme';

export interface Line extends Scale {
  points: Points;
  color: string;
  /** Lines with one unit share a scale. The first line's is on the left, and the next on the right. */
  unit?: string;
  stepped?: boolean;
  /** Fills down to zero. */
  filled?: boolean;
  /** Has no dots, however few its points. */
  bare?: boolean;
  /** For a text channel, what each value stands for. */
  labels?: readonly string[];
}

/** Draws within the box that the data has, in the canvas's own pixels. */
export type Painter = (context: CanvasRenderingContext2D, box: uPlot.BBox) => void;

export interface Drawing {
  lines: Line[];
  range: Range;
  /** Where the upright grid lines go. */
  grid: number[];
  /** Warning limits of the first line. */
  limits?: number[];
  /** Pairs of line indexes, upper first, to fill between. */
  bands?: [number, number][];
  /** Leaves room on the right for a second axis, as every chart of a stack must if one does. */
  twoAxes?: boolean;
  paint?: Painter;
}

/** Pixels to the left and right of the data; the style sheet's --axis and --gutter agree. */
export const AXIS_WIDTH = 58;
export const GUTTER = 12;
const LONGEST_LABEL = 8;

/** Pixels between the ticks of numbers, and of states. */
const TICK_SPACE = { numbers: 24, states: 13 };

function scaleOf(line: Line | undefined): string {
  if (line?.labels) return `text ${line.color}`;
  return `${line?.right ? 'right' : 'in'} ${line?.unit ?? ''}`;
}

/** The line whose scale is on the right: one put there, else the first that differs from the left. */
export function secondAxisLine([first, ...rest]: Line[]): Line | undefined {
  const others = rest.filter((line) => scaleOf(line) !== scaleOf(first));
  return others.find(({ right }) => right) ?? others[0];
}

/** A plot is made anew only when this changes. */
export const structureOf = ({ lines, bands, twoAxes }: Drawing): string =>
  JSON.stringify([
    bands,
    twoAxes,
    lines.map((line) => [line.color, line.stepped, line.filled, scaleOf(line)]),
  ]);

/** The data's range with some room, but for the ends that a line on the scale has fixed. */
function rangeOf(lines: Line[], low: number | null, high: number | null): uPlot.Range.MinMax {
  const fixed = (end: 'min' | 'max') => lines.find((line) => line[end] !== undefined)?.[end];
  const [min, max] = [fixed('min'), fixed('max')];
  const from = min ?? Math.min(low ?? 0, max ?? Infinity);
  const to = max ?? Math.max(high ?? 1, from);
  const isStates = lines.every(({ stepped }) => stepped);
  const room = (to - from) * 0.08 || Math.max(Math.abs(to) * 0.05, Number(isStates)) || 1;
  return [min ?? from - room, max ?? to + room];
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

function valueAxis(line: () => Line | undefined, stroke: string, palette: Palette): uPlot.Axis {
  const name = (code: number) => {
    const text = line()?.labels?.[code] ?? '';
    return text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
  };
  const number = (value: number) =>
    Math.abs(value) >= 1e7 ? value.toExponential(1) : String(Number(value.toPrecision(7)));
  const space = line()?.labels ? TICK_SPACE.states : TICK_SPACE.numbers;
  return {
    scale: scaleOf(line()),
    size: AXIS_WIDTH,
    gap: 6,
    // uPlot draws no axis at all if it finds no room for ticks of its own.
    space: 1,
    font: '11px system-ui, sans-serif',
    stroke,
    ticks: { show: false },
    grid: { stroke: palette.grid, width: 1 },
    splits: (plot, _axis, start, end) => {
      const count = plot.bbox.height / devicePixelRatio / space;
      const leastStep = line()?.stepped && end - start >= 1 && isWhole(line()) ? 1 : 0;
      return numberTicks({ start, end }, count, '', leastStep).map(({ at }) => at);
    },
    values: (_, splits) => splits.map(line()?.labels ? name : number),
  };
}

const isWhole = (line: Line | undefined) => line?.points.ys.every((y) => Number.isInteger(y ?? 0));

export function plotOptions(current: () => Drawing, palette: Palette): uPlot.Options {
  const { lines, bands = [], twoAxes } = current();
  const second = twoAxes ? secondAxisLine(lines) : undefined;
  const left = valueAxis(
    () => current().lines[0],
    (second && lines[0]?.color) ?? palette.muted,
    palette,
  );
  const right = second && {
    ...valueAxis(() => secondAxisLine(current().lines), second.color, palette),
    side: 1,
    grid: { show: false },
  };
  const scaled = (scale: string): uPlot.Scale => ({
    range: (_, low, high) =>
      rangeOf(
        current().lines.filter((line) => scaleOf(line) === scale),
        low,
        high,
      ),
  });
  const paint = ({ ctx, bbox }: uPlot) => {
    ctx.save();
    current().paint?.(ctx, bbox);
    ctx.restore();
  };
  return {
    width: 1,
    height: 1,
    padding: [6, second ? 0 : twoAxes ? AXIS_WIDTH : GUTTER, 6, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: () => [current().range.start, current().range.end] },
      ...Object.fromEntries(lines.map((line) => [scaleOf(line), scaled(scaleOf(line))])),
    },
    axes: [{ show: false }, left, ...(right ? [right] : [])],
    series: [
      {},
      ...lines.map((line) => ({
        scale: scaleOf(line),
        stroke: line.color,
        width: 1.25,
        pxAlign: 0,
        fill: line.filled ? `${line.color}22` : undefined,
        paths: line.stepped ? uPlot.paths.stepped?.({ align: 1 }) : undefined,
        points: line.bare
          ? { show: false }
          : { size: 4, width: 0, fill: line.color, space: 9, filter: loneSamples },
      })),
    ],
    bands: bands.map(([upper, lower]) => ({
      series: [upper + 1, lower + 1],
      fill: `${lines[upper]?.color}33`,
    })),
    hooks: { drawAxes: [(plot) => drawGuides(plot, current(), palette)], draw: [paint] },
  };
}
