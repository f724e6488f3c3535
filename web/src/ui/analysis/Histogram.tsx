import { useSignal } from '@preact/signals';
import type { Channel } from '../../data/catalog';
import { heading } from '../../data/csv';
import { formatValue } from '../../data/format';
import { type Bin, histogramOf } from '../../data/histogram';
import type { Range } from '../../data/range';
import { type Statistics, statisticsOf } from '../../data/statistics';
import { numberTicks } from '../../data/ticks';
import { seriesColor } from '../../state/theme';
import { Hovered } from '../charts/Measures';
import { Plot } from '../charts/Plot';
import { Stack } from '../charts/Stack';
import { useExport } from '../hooks';
import { Outcome, type Sampled, useAnalysis } from './Outcome';

export function Histogram({ channel, range }: { channel: Channel; range: Range }) {
  const fetched = useAnalysis([channel], range, (sampled, { end }) => {
    const { channel, series, held } = sampled[0] as Sampled;
    return { channel, bins: histogramOf(series, end, held), figures: statisticsOf(series.values) };
  });
  return <Outcome fetched={fetched}>{(value) => <Bars {...value} />}</Outcome>;
}

interface BarsProps {
  channel: Channel;
  range: Range;
  bins: Bin[];
  figures: Statistics;
}

function Bars({ channel, range: time, bins, figures }: BarsProps) {
  const { label, unit, stream } = channel;
  const hover = useSignal<number | undefined>(undefined);
  const range = { start: bins[0]?.from ?? 0, end: bins.at(-1)?.to ?? 1 };
  useExport({
    name: `${label} histogram`,
    range: time,
    streams: [stream],
    table: () => [
      [heading({ label: 'From', unit }), heading({ label: 'To', unit }), 'Time (%)'],
      ...bins.map(({ from, to, share }) => [from, to, share]),
    ],
  });
  const outline = {
    xs: bins.flatMap(({ from, to }) => [from, from, to, to]),
    ys: bins.flatMap(({ share }) => [0, share, share, 0]),
  };
  const x = hover.value ?? Number.NaN;
  const hovered = bins.find(({ from, to }) => x >= from && x < to);
  return (
    <Stack axis={{ range, hover, ticks: (count) => numberTicks(range, count, unit) }}>
      {(grid) => (
        <figure class="chart" aria-label="Histogram">
          <header class="legend">
            <span class="entry">
              <span class="name">{label}</span>
              <span class="unit">% of the time</span>
            </span>
            <span class="spacer" />
            <span class="reach">
              {`${figures.count.toLocaleString('en')} samples, mean `}
              <b>{formatValue(figures.mean)}</b>, σ <b>{formatValue(figures.stddev)}</b>
            </span>
          </header>
          <Plot
            lines={[{ points: outline, color: seriesColor(0), filled: true, min: 0, bare: true }]}
            range={range}
            grid={grid}
          >
            {hovered && (
              <Hovered range={range} x={x}>
                {`${hovered.from} to ${hovered.to} ${unit}`} <b>{hovered.share.toFixed(2)}%</b>
              </Hovered>
            )}
          </Plot>
        </figure>
      )}
    </Stack>
  );
}
