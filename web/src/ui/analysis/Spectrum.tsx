import { useSignal } from '@preact/signals';
import { useMemo, useState } from 'preact/hooks';
import type { Channel } from '../../data/catalog';
import { heading } from '../../data/csv';
import { formatValue } from '../../data/format';
import { fitInto, type Range, scaleAbout, span } from '../../data/range';
import { lastAtOrBefore, nearestIndex } from '../../data/sorted';
import { type Spectrum as Figures, spectrumOf } from '../../data/spectrum';
import { numberTicks } from '../../data/ticks';
import { seriesColor } from '../../state/theme';
import { Choice } from '../Choice';
import { Hovered } from '../charts/Measures';
import { Plot } from '../charts/Plot';
import { type Axis, Stack } from '../charts/Stack';
import { useExport } from '../hooks';
import { Outcome, type Sampled, useAnalysis } from './Outcome';

/** Decibels below the peak at which the chart ends, as rounding noise has no floor. */
const DEPTH = 140;

export function Spectrum({ channel, range }: { channel: Channel; range: Range }) {
  const fetched = useAnalysis([channel], range, (sampled) => {
    const { channel, series } = sampled[0] as Sampled;
    return { channel, spectrum: spectrumOf(series) };
  });
  return (
    <Outcome fetched={fetched}>
      {(value) => <Curve key={value.channel.stream} {...value} />}
    </Outcome>
  );
}

function Curve(props: { channel: Channel; range: Range; spectrum: Figures }) {
  const { label, unit, stream } = props.channel;
  const { frequencies, amplitudes, rate, resampled, peak } = props.spectrum;
  const [zoom, setZoom] = useState<Range | undefined>(undefined);
  const [scale, setScale] = useState<'linear' | 'decibels'>('linear');
  const hover = useSignal<number | undefined>(undefined);
  useExport({
    name: `${label} spectrum`,
    range: props.range,
    streams: [stream],
    table: () => [
      ['Frequency (Hz)', heading({ label: 'Amplitude', unit })],
      ...frequencies.map((frequency, bin) => [frequency, amplitudes[bin]]),
    ],
  });
  const heights = useMemo(() => {
    const floor = 20 * Math.log10(peak?.amplitude ?? 1) - DEPTH;
    if (scale === 'linear') return amplitudes;
    return amplitudes.map((amplitude) => Math.max(floor, 20 * Math.log10(amplitude)));
  }, [amplitudes, scale]);

  const whole = { start: 0, end: rate / 2 };
  const range = zoom ? fitInto(zoom, whole) : whole;
  const show = (wanted?: Range) => {
    if (!wanted || span(wanted) >= 4 * (frequencies[1] ?? 0)) setZoom(wanted);
  };
  const axis: Axis = {
    range,
    hover,
    show,
    ticks: (count) => numberTicks(range, count, 'Hz'),
    zoomBy: (factor, pivot) => show(scaleAbout(range, pivot, factor)),
  };
  const from = Math.max(0, lastAtOrBefore(frequencies, range.start));
  const to = lastAtOrBefore(frequencies, range.end) + 2;
  const points = { xs: frequencies.slice(from, to), ys: heights.slice(from, to) };
  const bin = nearestIndex(frequencies, hover.value ?? 0);
  const heightUnit = scale === 'linear' ? unit : `dB re 1 ${unit}`;
  return (
    <Stack axis={axis}>
      {(grid) => (
        <figure class="chart" aria-label="Spectrum">
          <header class="legend">
            <span class="entry">
              <span class="name">{label}</span>
              {peak && (
                <span class="peak">
                  peaks at <b>{formatValue(peak.frequency)}</b> Hz with{' '}
                  <b>{formatValue(peak.amplitude)}</b> {unit}
                </span>
              )}
            </span>
            <span class="spacer" />
            <span class="reach">
              {`${resampled ? 'uneven samples, interpolated to' : 'sampled at'} ${formatValue(rate)} Hz`}
            </span>
            <Choice
              label="Scale"
              look="segments"
              options={['linear', 'decibels']}
              chosen={scale}
              onChoose={(chosen) => setScale(chosen)}
            />
          </header>
          <Plot
            lines={[{ points, color: seriesColor(0), min: scale === 'linear' ? 0 : undefined }]}
            range={range}
            grid={grid}
          >
            <Hovered range={range} x={hover.value}>
              {`${formatValue(frequencies[bin])} Hz`} <b>{formatValue(heights[bin])}</b>{' '}
              {heightUnit}
            </Hovered>
          </Plot>
        </figure>
      )}
    </Stack>
  );
}
