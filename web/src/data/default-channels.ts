import type { Channel } from './catalog';

/** What an engineer looks at first, in order. Of each row's patterns, earlier ones are better. */
const FAVOURITES = [
  [/^(v_?car|(ground|vehicle|gps)?[ _]?speed|velocity)$/i, /^(?!.*(engine|wheel|fan)).*speed/i],
  [/^(n_?engine|rpm|engine[ _]?(speed|rpm))$/i, /rpm|engine[ _]?speed/i],
  [/^twist\.twist\.linear\.x$/, /linear\.x$/],
  [/^twist\.twist\.angular\.z$/, /angular(_velocity)?\.z$/],
  [/torque/i],
  [/^r?throttle|^tps$/i, /throttle|accelerator|pedal/i],
  [/^p?brake$/i, /brake(?!.*temp)/i],
  [/^n?gear$/i],
  [/steer/i],
  [/lat(eral)?[ _]?(acc|g\b)|g[ _]?lat|accel[ _]?y/i],
  [/power/i],
  [/oil.*press|p_?oil/i],
  [/coolant|water/i],
];

/** Clocks, counters and coordinates make dull charts. */
const DULL =
  /time|date|^lap|latitude|longitude|^(lat|lon|long|x|y|z)$|gps[ _]?(update|delay)|sats/i;

/** So do the fields that only describe a robot's message. */
const BOOKKEEPING =
  /(^|\.)(header\.|stamp\.|clock\.|info\.|is_)|covariance|^(width|height|(point_|row_)?step)$/;

const CHART_COUNT = 5;
const READOUT_COUNT = 8;

function favourites(channels: Channel[]): Channel[] {
  const best = (patterns: RegExp[]) =>
    patterns.map((pattern) => channels.find(({ label }) => pattern.test(label))).find(Boolean);
  return FAVOURITES.map(best).filter((channel) => channel !== undefined);
}

const hasWarning = (channel: Channel) => (channel.warn_min ?? channel.warn_max) !== undefined;

function pick(count: number, ...groups: Channel[][]): string[] {
  const all = groups.flatMap((group) => group.slice(0, count));
  return [...new Set(all.map(({ stream }) => stream))].slice(0, count);
}

export function defaultCharts(channels: Channel[], count = CHART_COUNT): string[] {
  const numeric = channels.filter(({ isText }) => !isText);
  const lively = numeric.filter(({ label }) => !DULL.test(label) && !BOOKKEEPING.test(label));
  const chosen = pick(count, favourites(lively), lively.filter(hasWarning), lively);
  return chosen.length > 0 ? chosen : pick(count, channels);
}

export function defaultReadouts(channels: Channel[]): string[] {
  const lively = channels.filter(({ label }) => !DULL.test(label));
  return pick(READOUT_COUNT, favourites(lively).slice(0, 3), lively.filter(hasWarning), lively);
}

/** The channel that gives the vehicle's speed, if one is named so. */
export function speedChannel(channels: Channel[]): Channel | undefined {
  const candidates = channels.filter(({ isText, unit }) => !isText && !/rpm|min/i.test(unit));
  const matches = FAVOURITES[0]?.map((name) => candidates.find(({ label }) => name.test(label)));
  return matches?.find(Boolean);
}

/** The sideways and the forward acceleration, for a g-g plot, if channels are named so. */
export function accelerationChannels(channels: Channel[]): (Channel | undefined)[] {
  return [
    /lat(eral)?[ _]?(acc|g\b)|(g|acc(el)?)[ _]?lat|accel(eration)?[ _.]?y/i,
    /(lon(g|gitudinal)?|inline)[ _]?(acc|g\b)|(g|acc(el)?)[ _]?lon|accel(eration)?[ _.]?x/i,
  ].map((name) => channels.find(({ label }) => name.test(label)));
}
