import { useEffect } from 'preact/hooks';
import { formatDuration, inWords } from '../../data/format';
import { type Lap, lapTime, rankedLaps } from '../../data/laps';
import { fetchLogs } from '../../protocol/log-list';
import { openComparedLog } from '../../state/compared-log';
import { type ComparedLog, chooseSides, compare, type Side } from '../../state/comparison';
import type { LapChoice } from '../../state/route';
import { seriesColor } from '../../state/theme';
import { useFetched, useSession } from '../hooks';
import { IconButton } from '../Icon';
import { OverlayCharts } from './OverlayCharts';

/** As many as there are colours. */
const MOST_LAPS = 8;

/** The other logs that laps are taken from, by name. */
function useComparedLogs(names: string[]) {
  const session = useSession();
  const opened = useFetched(
    async (signal) => {
      const open = async (name: string) =>
        [name, await openComparedLog(session, name, signal)] as const;
      return new Map(await Promise.all(names.map(open)));
    },
    [names.join('\n'), session.maths.source.value, session.lineLaps.line.value],
  );
  // The last ones' connections are closed by now.
  return opened.busy ? { ...opened, value: undefined } : opened;
}

/** Lays laps over a reference lap, by distance. */
export function Compare() {
  const session = useSession();
  const { layout, clock, source } = session;
  const comparison = layout.comparison.value;
  const catalog = session.catalog.value;
  const listed = useFetched(async () => ('log' in source ? (await fetchLogs()).logs : []), []);
  const opened = useComparedLogs([...new Set(comparison.others.flatMap(({ log }) => log ?? []))]);
  const own: ComparedLog = {
    client: session.clients.runs,
    catalog,
    laps: session.marks.laps.value,
    bounds: clock.bounds.peek(),
  };
  const logOf = (name?: string) => (name === undefined ? own : opened.value?.get(name));
  const [reference, ...others] = chooseSides(
    [{ lap: comparison.lap }, ...comparison.others],
    logOf,
  );
  const sides = [reference, ...others].filter((side) => side !== undefined);
  const channels = layout.charts.value
    .flat()
    .map((stream) => catalog.channel(stream))
    .filter(({ isText }) => !isText);

  const isWaiting = opened.busy || session.lineLaps.searching.value;
  const overlay = useFetched(
    async (signal) => (isWaiting ? undefined : compare(sides, channels, signal)),
    [
      isWaiting,
      JSON.stringify(sides.map(({ name, place, lap }) => [name, place, lap])),
      opened.value,
      layout.charts.value,
      session.maths.source.value,
    ],
  );
  useEffect(() => {
    session.overlay.value = overlay.value;
    return () => {
      session.overlay.value = undefined;
    };
  }, [overlay.value]);

  // What was chosen for the user is pinned by a change, so that the other laps stay as they are.
  const pinned = comparison.others.map(({ log }, index) => ({
    log,
    lap: others[index]?.lap?.number,
  }));
  const setOthers = (choices: LapChoice[]) => {
    layout.comparison.value = { ...comparison, lap: reference?.lap?.number, others: choices };
  };
  const setReference = (lap?: number) => {
    const swap = (choice: LapChoice) =>
      choice.log === undefined && choice.lap === lap ? { lap: reference?.lap?.number } : choice;
    layout.comparison.value = { lap, others: pinned.map(swap) };
  };
  const logNames = (listed.value ?? [])
    .filter(({ kind, error }) => kind === 'dynamic-log' && !error)
    .map(({ name }) => name)
    .filter((name) => !('log' in source && name === source.log));
  const error = opened.error ?? overlay.error;
  const isAlone = sides.length === 1 && !isWaiting;
  return (
    <section class="charts" aria-label="Comparison" aria-busy={overlay.busy || isWaiting}>
      <div class="tool-bar">
        <LapPicker
          label="Reference lap"
          place={0}
          log={own}
          side={reference}
          onPick={setReference}
        />
        <span class="muted">against</span>
        {pinned.map((choice, index) => {
          const suffix = index > 0 ? ` ${index + 1}` : '';
          const rivals = sides.filter(
            (side) => side.log === logOf(choice.log) && side !== others[index],
          );
          return (
            <span key={index} class="row">
              <LapPicker
                label={`Compared lap${suffix}`}
                place={index + 1}
                log={logOf(choice.log)}
                side={others[index]}
                taken={rivals.map(({ lap }) => lap)}
                onPick={(lap) => setOthers(pinned.with(index, { ...choice, lap }))}
              />
              {logNames.length > 0 && (
                <select
                  aria-label={`Compared log${suffix}`}
                  value={choice.log ?? ''}
                  onChange={({ currentTarget }) =>
                    setOthers(
                      pinned.with(index, { log: currentTarget.value || undefined, lap: undefined }),
                    )
                  }
                >
                  <option value="">of this log</option>
                  {logNames.map((name) => (
                    <option key={name} value={name}>{`of ${name}`}</option>
                  ))}
                </select>
              )}
              {pinned.length > 1 && (
                <IconButton
                  icon="close"
                  label={`Remove ${others[index]?.name ?? 'this choice'}`}
                  onClick={() => setOthers(pinned.toSpliced(index, 1))}
                />
              )}
            </span>
          );
        })}
        {others.every(Boolean) && sides.length < MOST_LAPS && (
          <IconButton icon="plus" label="Add a lap" onClick={() => setOthers([...pinned, {}])} />
        )}
      </div>
      {error && (
        <p class="empty" role="alert">
          {error.message}
        </p>
      )}
      {!error && isAlone && (
        <p class="hint">
          {own.laps.length > 0
            ? 'This log has no other whole lap. Choose another log to compare with.'
            : 'This log has no laps. Choose another log to compare with, or put a start line on the map.'}
        </p>
      )}
      {!error &&
        overlay.value?.warnings.map((text) => (
          <p key={text} class="warning">
            {text}
          </p>
        ))}
      {!error && overlay.value && <OverlayCharts overlay={overlay.value} />}
    </section>
  );
}

interface LapPickerProps {
  label: string;
  place: number;
  log?: ComparedLog;
  side?: Side;
  /** Laps that are shown already. */
  taken?: (Lap | undefined)[];
  onPick(number: number): void;
}

function LapPicker({ label, place, log, side, taken = [], onPick }: LapPickerProps) {
  const whole = log ? rankedLaps(log.laps, log.bounds) : [];
  return (
    <span class="row">
      <span class="swatch" style={{ background: seriesColor(place) }} />
      <select
        aria-label={label}
        value={side?.lap?.number ?? ''}
        disabled={!log?.laps.length}
        onChange={(event) => onPick(Number(event.currentTarget.value))}
      >
        {!side?.lap && <option value="">{side ? 'Whole log' : 'No lap'}</option>}
        {log?.laps.map((lap) => (
          <option key={lap.start} value={lap.number} disabled={taken.includes(lap)}>
            {`Lap ${lap.number} · ${formatDuration(lapTime(lap))}${whole.includes(lap) ? '' : ` (${inWords(lap.type || 'partial').toLowerCase()})`}`}
          </option>
        ))}
      </select>
    </span>
  );
}
