import { useMemo } from 'preact/hooks';
import type { Channel } from '../../data/catalog';
import { accelerationChannels } from '../../data/default-channels';
import { type Lap, lapRange } from '../../data/laps';
import { overlap } from '../../data/range';
import { alphabet } from '../../data/sorted';
import { sampledStreams } from '../../state/questions';
import { ANALYSES, type Analysis } from '../../state/route';
import { Choice } from '../Choice';
import { useSession } from '../hooks';
import { Histogram } from './Histogram';
import { LapStatistics } from './LapStatistics';
import { Scatter } from './Scatter';
import { Spectrum } from './Spectrum';

/** With more channels than this, only the charted ones are offered. */
const MOST_LISTED = 500;

/** Looks at every sample of a few channels, over the time in view or a lap. */
export function Analyse() {
  const session = useSession();
  const { layout, marks } = session;
  const [catalog, analysis] = [session.catalog.value, layout.analysis.value];
  const { kind } = analysis;
  const change = (part: Partial<Analysis>) => {
    layout.analysis.value = { ...analysis, ...part };
  };
  const numeric = (streams: string[]) =>
    sampledStreams(session, streams)
      .map((stream) => catalog.channel(stream))
      .filter(({ isText }) => !isText);
  const charted = numeric(layout.charts.value.flat());
  const all = useMemo(
    () => numeric([...catalog.channels.keys()]).sort((a, b) => alphabet.compare(a.label, b.label)),
    [catalog],
  );
  const [sideways, forward] = useMemo(() => accelerationChannels(all), [all]);
  const likely = [...new Set([...charted, ...all.slice(0, 2)])];
  const isGg = kind === 'scatter' && sideways && forward;
  const [usualX, usualY, usualZ] = isGg ? [sideways, forward, likely[0]] : likely.slice(0, 2);
  const chosen = (stream: string | undefined, usual?: Channel) =>
    stream === undefined ? usual : stream ? catalog.channel(stream) : undefined;
  const [x, y, z] = [
    chosen(analysis.x, usualX),
    chosen(analysis.y, usualY),
    chosen(analysis.z, usualZ),
  ];
  const lap = marks.laps.value.find(({ number }) => number === analysis.lap);

  const picker = (label: string, key: 'x' | 'y' | 'z', channel?: Channel) => (
    <label class="row">
      <span class="muted">{label}</span>
      <select
        aria-label={label}
        value={channel?.stream ?? ''}
        onChange={({ currentTarget }) => change({ [key]: currentTarget.value })}
      >
        {key === 'z' && <option value="">None</option>}
        <Options
          channels={[...(all.length > MOST_LISTED ? charted : all), ...(channel ? [channel] : [])]}
        />
      </select>
    </label>
  );
  return (
    <section class="charts" aria-label="Analysis">
      <div class="tool-bar">
        <Choice
          label="Kind of analysis"
          look="segments"
          options={ANALYSES}
          chosen={kind}
          onChoose={(next) => change({ kind: next })}
        />
        {kind !== 'statistics' && picker(kind === 'scatter' ? 'X' : 'Channel', 'x', x)}
        {kind === 'scatter' && picker('Y', 'y', y)}
        {kind === 'scatter' && picker('Colour', 'z', z)}
        {kind !== 'statistics' && marks.laps.value.length > 0 && (
          <select
            aria-label="Over"
            value={lap?.number ?? ''}
            onChange={({ currentTarget: { value } }) =>
              change({ lap: value ? Number(value) : undefined })
            }
          >
            <option value="">Time in view</option>
            {marks.laps.value.map(({ number, start }) => (
              <option key={start} value={number}>{`Lap ${number}`}</option>
            ))}
          </select>
        )}
      </div>
      <Result kind={kind} lap={lap} x={x} y={y} z={z} charted={charted} />
    </section>
  );
}

function Options({ channels }: { channels: Channel[] }) {
  const unique = [...new Map(channels.map((channel) => [channel.stream, channel])).values()];
  const isShared = (name: string) => unique.filter(({ label }) => label === name).length > 1;
  return (
    <>
      {unique.map(({ stream, label, path }) => (
        <option key={stream} value={stream}>
          {isShared(label) ? [...path, label].join('/') : label}
        </option>
      ))}
    </>
  );
}

interface ResultProps extends Partial<Record<'x' | 'y' | 'z', Channel>> {
  kind: Analysis['kind'];
  lap?: Lap;
  charted: Channel[];
}

/** Apart from the pickers, which a moving view would otherwise draw many times a second. */
function Result({ kind, lap, x, y, z, charted }: ResultProps) {
  const { clock } = useSession();
  const bounds = clock.bounds.value;
  const view = overlap(clock.view.value, bounds);
  const range = lap ? lapRange(lap, bounds) : view;
  if (kind === 'statistics') return <LapStatistics channels={charted} view={view} />;
  if (x && kind === 'histogram') return <Histogram channel={x} range={range} />;
  if (x && kind === 'spectrum') return <Spectrum channel={x} range={range} />;
  if (x && y) return <Scatter channels={z ? [x, y, z] : [x, y]} range={range} />;
  return <p class="empty">There are too few channels of numbers.</p>;
}
