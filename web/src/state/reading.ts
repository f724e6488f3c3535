import type { Channel } from '../data/catalog';
import { formatValue, NO_VALUE } from '../data/format';
import { type Lap, lapAt } from '../data/laps';
import { GAP_INTERVALS } from '../data/trace';
import type { Scalar } from '../protocol/messages';
import type { Session } from './session';

/** Times in links are rounded to a microsecond, and must still find their sample. */
export const ROUNDING = 7.5e-7;
/** Seconds that any value stays fresh: live data comes in bursts. */
const FRESH = { live: 2, logged: 0.4 };

export interface Reading {
  value?: Scalar;
  text: string;
  state: 'normal' | 'low' | 'high' | 'stale';
  /** Seconds since the value was sent, unless it is fresh. */
  age?: number;
}

/** The server gives these once a frame, which at a lap's start would name the lap before. */
const LAP_VALUES = new Map<string, (lap: Lap, time: number) => Omit<Reading, 'state'>>([
  ['/lap/number', ({ number }) => ({ value: number, text: String(number) })],
  [
    '/lap/time',
    ({ start }, time) => ({ value: time - start, text: formatValue(time - start, '%.3f') }),
  ],
]);

/** A channel's value at the cursor. Reading it in a component keeps the component up to date. */
export function readingOf(session: Session, channel: Channel): Reading {
  const { clock, traces, player } = session;
  const trace = traces.get(channel.stream);
  trace.version.value;
  const following = clock.following.value;
  const time = clock.time.value;
  const ofLap = LAP_VALUES.get(channel.stream);
  const lap = ofLap && lapAt(session.marks.laps.value, time + ROUNDING);
  if (lap) return { ...ofLap(lap, time), state: 'normal' };

  const traced = trace.sampleAt(time + ROUNDING);
  const framed = player.frame.value.get(channel.stream)?.sample;
  // Between a zoomed-out trace's extremes lie samples that were not fetched.
  const isExact =
    traced && !trace.coverage.missing({ start: Math.min(traced.time, time), end: time }, 0);
  const isNewest = following && traced && traced.time >= (framed?.time ?? -Infinity);
  const held = trace.isHeldAt(time);
  // A frame restamps a held value with its own time, and then leaves it out.
  const isRestamped = held && traced?.value === framed?.value;
  const sample = isExact || isNewest || isRestamped ? traced : (framed ?? traced);
  if (!sample) return { text: NO_VALUE, state: 'stale' };

  const now = time + (following ? (session.feed.value?.silence.value ?? 0) : 0);
  const interval = trace.intervalAt(sample.time);
  const usual = Number.isFinite(interval) ? GAP_INTERVALS * interval : following ? 0 : Infinity;
  const age = now - sample.time;
  const isOld = age > Math.max(held ? 0 : usual, following ? FRESH.live : FRESH.logged);
  const text = formatValue(sample.value, channel.format, trace.decimals);
  // A held value is still in force, for as long as its source is heard from.
  const stale = isOld && (!held || now - time > FRESH.live);
  const state = stale ? 'stale' : level(channel, sample.value);
  return { value: sample.value, text, state, age: isOld ? age : undefined };
}

/** A channel's last sample at or before any time, and whether all near it have been fetched. */
export function sampledAt({ traces }: Session, stream: string, time: number) {
  const trace = traces.get(stream);
  trace.version.value;
  const sample = trace.sampleAt(time + ROUNDING);
  const isSilent =
    sample &&
    !trace.isHeldAt(time) &&
    time - sample.time > Math.max(FRESH.logged, GAP_INTERVALS * trace.intervalAt(sample.time));
  const isExact = !trace.coverage.missing({ start: time, end: time }, 0);
  return { value: isSilent ? undefined : sample?.value, isExact };
}

function level({ warn_min, warn_max }: Channel, value: Scalar): Reading['state'] {
  if (typeof value !== 'number') return 'normal';
  if (value < (warn_min ?? -Infinity)) return 'low';
  return value > (warn_max ?? Infinity) ? 'high' : 'normal';
}
