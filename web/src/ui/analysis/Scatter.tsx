import { useMemo, useRef } from 'preact/hooks';
import type { Channel } from '../../data/catalog';
import { heading } from '../../data/csv';
import { formatValue } from '../../data/format';
import { contains, fractionOf, type Range, span } from '../../data/range';
import { paired } from '../../data/scatter';
import { extentOf } from '../../data/series';
import { nearestIndex } from '../../data/sorted';
import { numberTicks } from '../../data/ticks';
import { RAMP, rampColor } from '../../scene/color';
import { seriesColor } from '../../state/theme';
import { Plot } from '../charts/Plot';
import type { Painter } from '../charts/plot-options';
import { Stack } from '../charts/Stack';
import { percent, useExport, useSession, useSize } from '../hooks';
import { Outcome, type Sampled, useAnalysis } from './Outcome';

const SHADES = Array.from(
  { length: 32 },
  (_, shade) =>
    `rgb(${rampColor(shade / 31)
      .slice(0, 3)
      .join()})`,
);
/** Pixels across a dot. */
const DOT = 3;

/** The second channel against the first, coloured by any third. */
export function Scatter({ channels, range }: { channels: Channel[]; range: Range }) {
  const fetched = useAnalysis(channels, range, (sampled) => {
    const columns = paired(sampled);
    if (!columns[0]?.length) throw new Error('These channels have no samples at the same times.');
    return { columns, extents: columns.slice(1).map(extentOf) };
  });
  return <Outcome fetched={fetched}>{(value) => <Dots {...value} />}</Outcome>;
}

function padded({ start, end }: Range, length = end - start): Range {
  const half = 0.54 * length || Math.abs(end) * 0.05 || 1;
  return { start: (start + end) / 2 - half, end: (start + end) / 2 + half };
}

interface DotsProps {
  sampled: Sampled[];
  range: Range;
  /** The times, then each channel's values. */
  columns: number[][];
  extents: Range[];
}

function Dots({ sampled, range: time, columns, extents }: DotsProps) {
  const { clock } = useSession();
  const channels = sampled.map(({ channel }) => channel);
  const [x, y, z] = channels as [Channel, Channel, Channel?];
  const [times = [], xs = [], ys = [], zs] = columns;
  const [xExtent, yExtent, zExtent] = extents as [Range, Range, Range?];
  useExport({
    name: `${y.label} against ${x.label}`,
    range: time,
    streams: channels.map(({ stream }) => stream),
    table: () => [
      ['Time (s)', ...channels.map(heading)],
      ...times.map((_, row) => columns.map((column) => column[row])),
    ],
  });

  // In one unit a step is as long up as across, so that a circle of grip is round.
  const area = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(area);
  const aspect = x.unit && x.unit === y.unit && height > 0 ? width / height : undefined;
  const tall = aspect && Math.max(span(yExtent), span(xExtent) / aspect);
  const [across, up] = [padded(xExtent, tall && tall * aspect), padded(yExtent, tall)];

  const color = seriesColor(0);
  const paint = useMemo(
    (): Painter => (context, box) => {
      const size = DOT * devicePixelRatio;
      // A pixel is painted once, however many samples fall on it.
      const painted = new Uint8Array(Math.ceil(box.width + 1) * Math.ceil(box.height + 1));
      context.globalAlpha = 0.75;
      context.fillStyle = color;
      xs.forEach((value, row) => {
        const left = Math.round(fractionOf(across, value) * box.width);
        const top = Math.round((1 - fractionOf(up, ys[row] ?? 0)) * box.height);
        const pixel = top * Math.ceil(box.width + 1) + left;
        if (painted[pixel]) return;
        painted[pixel] = 1;
        if (zs && zExtent) {
          context.fillStyle = SHADES[Math.round(31 * fractionOf(zExtent, zs[row] ?? 0))] ?? color;
        }
        context.fillRect(box.left + left - size / 2, box.top + top - size / 2, size, size);
      });
    },
    [columns, color, across.start, across.end, up.start, up.end],
  );

  const goToNearest = ({ clientX, clientY }: PointerEvent) => {
    const box = (area.current as HTMLElement).getBoundingClientRect();
    let nearest = { row: 0, gap: Infinity };
    xs.forEach((value, row) => {
      const gap = Math.hypot(
        box.left + fractionOf(across, value) * box.width - clientX,
        box.bottom - fractionOf(up, ys[row] ?? 0) * box.height - clientY,
      );
      if (gap < nearest.gap) nearest = { row, gap };
    });
    clock.seek(times[nearest.row] ?? 0);
  };
  const frame = { xs: [across.start, across.end], ys: [null, null] };
  return (
    <Stack axis={{ range: across, ticks: (count) => numberTicks(across, count, x.unit) }}>
      {(grid) => (
        <figure class="chart" aria-label="Scatter">
          <header class="legend">
            <span class="entry">{`${heading(y)} against ${heading(x)}`}</span>
            <span class="reach count">{`${times.length.toLocaleString('en')} samples`}</span>
            <span class="spacer" />
            {z && zExtent && (
              <span class="entry reach">
                {z.label} <b>{formatValue(zExtent.start, z.format)}</b>
                <span
                  class="ramp"
                  style={{ background: `linear-gradient(to right, ${RAMP.join()})` }}
                />
                <b>{formatValue(zExtent.end, z.format)}</b> {z.unit}
              </span>
            )}
          </header>
          <Plot
            lines={[{ points: frame, color, min: up.start, max: up.end }]}
            range={across}
            grid={grid}
            paint={paint}
          >
            <div ref={area} class="dots" onPointerDown={goToNearest}>
              <AtCursor columns={columns} time={time} across={across} up={up} />
            </div>
          </Plot>
        </figure>
      )}
    </Stack>
  );
}

function AtCursor(props: { columns: number[][] } & Record<'time' | 'across' | 'up', Range>) {
  const [times = [], xs = [], ys = []] = props.columns;
  const now = useSession().clock.time.value;
  if (!contains(props.time, now)) return null;
  const row = nearestIndex(times, now);
  const left = percent(fractionOf(props.across, xs[row] ?? 0));
  return <div class="ring" style={{ left, bottom: percent(fractionOf(props.up, ys[row] ?? 0)) }} />;
}
