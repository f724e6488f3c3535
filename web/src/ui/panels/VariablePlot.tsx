import { useSignal } from '@preact/signals';
import { formatValue } from '../../data/format';
import type { Content } from '../../data/frame';
import type { Points } from '../../data/points';
import { nearestIndex } from '../../data/sorted';
import { numberTicks } from '../../data/ticks';
import { type Component, valueList } from '../../protocol/messages';
import { seriesColor } from '../../state/theme';
import { Plot } from '../charts/Plot';
import { Stack } from '../charts/Stack';
import { useSession } from '../hooks';
import { useContents } from './contents';

const numbersOf = (content: Content | undefined): number[][] =>
  (content?.variables ?? []).map(({ values }) => Array.from(valueList(values), Number));

function paired(xs: number[] = [], ys: number[] = []): Points {
  const order = xs
    .map((x, index) => ({ x, y: ys[index] ?? Number.NaN }))
    .filter(({ x }) => Number.isFinite(x));
  order.sort((a, b) => a.x - b.x);
  return { xs: order.map(({ x }) => x), ys: order.map(({ y }) => (Number.isFinite(y) ? y : null)) };
}

/** Variables against another, and regions between two. The legend gives the values where clicked. */
export function VariablePlot({ component }: { component: Component }) {
  const { catalog } = useSession();
  const { independentVariable = '', dependentVariables = [], regions = [] } = component;
  const curves = [
    ...regions.flatMap(({ x, yMin, yMax }, color) => [yMax, yMin].map((y) => ({ x, y, color }))),
    ...dependentVariables.map((y, index) => ({
      x: independentVariable,
      y,
      color: regions.length + index,
    })),
  ];
  const xs = useContents(curves.map(({ x }) => x)).map(numbersOf);
  const ys = useContents(curves.map(({ y }) => y)).map(numbersOf);
  const lines = curves.flatMap(({ y, color }, curve) => {
    const variables = ys[curve] ?? [];
    // A stream holds one variable for each object; a region has just the one.
    const drawn = curve < 2 * regions.length ? [variables[0]] : variables;
    return drawn.map((values, object) => ({
      channel: catalog.value.channel(y),
      color: seriesColor(color),
      points: paired(xs[curve]?.[object] ?? xs[curve]?.[0], values),
    }));
  });
  const ends = lines.flatMap(({ points }) => [...points.xs.slice(0, 1), ...points.xs.slice(-1)]);
  const start = Math.min(...ends);
  const range = { start, end: Math.max(...ends) > start ? Math.max(...ends) : start + 1 };
  const cursor = useSignal(-Infinity);
  if (ends.length === 0) return <p class="hint">No data at this time.</p>;

  const axis = {
    range,
    cursor,
    ticks: (count: number) =>
      numberTicks(range, count + 1, catalog.value.channel(curves[0]?.x ?? '').unit),
    seek: (x: number) => {
      cursor.value = x;
    },
  };
  return (
    <div class="small-chart">
      <Stack axis={axis}>
        {(grid) => (
          <figure class="chart">
            <header class="legend">
              {lines.map(({ channel, color, points }, index) => (
                <span key={index} class="entry" title={channel.stream}>
                  <span class="swatch" style={{ background: color }} />
                  <span class="name">{channel.label}</span>
                  <span class="value">
                    {formatValue(points.ys[nearestIndex(points.xs, Math.max(start, cursor.value))])}
                  </span>
                  <span class="unit">{channel.unit}</span>
                </span>
              ))}
            </header>
            <Plot
              lines={lines}
              range={range}
              grid={grid}
              bands={regions.map((_, index) => [2 * index, 2 * index + 1])}
            />
          </figure>
        )}
      </Stack>
    </div>
  );
}
