import type { Scalar } from '../protocol/messages';

export const NO_VALUE = '–';

/**
 * Follows a parameter's printf format where it has one, else shows about five digits. Zeros are
 * kept up to `leastDecimals`, so that a changing value does not change its width.
 */
export function formatValue(
  value: Scalar | undefined | null,
  format?: string,
  leastDecimals = 0,
): string {
  if (value === undefined || value === null) return NO_VALUE;
  if (typeof value !== 'number') return String(value);
  const [, precision, kind] = /%[-+ 0#]*\d*(?:\.(\d+))?l?([dif])/.exec(format ?? '') ?? [];
  if (kind) return fixed(value, Math.min(20, Number(precision ?? (kind === 'f' ? 6 : 0))));
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-3)) return value.toExponential(2);
  const decimals = Math.max(0, 4 - Math.floor(Math.log10(Math.max(size, 1))));
  const needed = decimalsOf(Number(value.toFixed(decimals)));
  return fixed(value, Math.min(decimals, Math.max(needed, leastDecimals)));
}

export const decimalsOf = (value: number): number => String(value).split('.')[1]?.length ?? 0;

/** Turns a name such as outLap into words. */
export function inWords(name: string): string {
  const words = name.replace(/(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function fixed(value: number, decimals: number): string {
  return value.toFixed(decimals).replace(/^-(?=[0.]*$)/, '');
}

/** Seconds as m:ss or h:mm:ss, with decimals. */
export function formatDuration(seconds: number, decimals = 3): string {
  if (!Number.isFinite(seconds)) return NO_VALUE;
  const [whole = '0', fraction] = Math.abs(seconds).toFixed(decimals).split('.');
  const total = Number(whole);
  const two = (part: number) => String(Math.floor(part) % 60).padStart(2, '0');
  const minutes =
    total >= 3600 ? `${Math.floor(total / 3600)}:${two(total / 60)}` : Math.floor(total / 60);
  const sign = seconds < 0 && total + Number(fraction ?? 0) > 0 ? '-' : '';
  return `${sign}${minutes}:${two(total)}${fraction ? `.${fraction}` : ''}`;
}

/** Seconds as, say, "3 min ago". */
export function formatAge(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(seconds < 1 ? 1 : 0)} s ago`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min ago`;
  return `${Math.floor(seconds / 3600)} h ago`;
}

export function formatSigned(value: number, decimals = 3): string {
  const text = Math.abs(value).toFixed(decimals);
  return `${value < 0 && Number(text) > 0 ? '−' : '+'}${text}`;
}

/** Times before 1980 count from the start of a run, not from the epoch. */
const EARLIEST_DATE = 315_532_800;

/** Local date and time, or '' for a time that is no date. */
export function formatDate(seconds: number): string {
  const date = new Date(seconds * 1000);
  if (seconds < EARLIEST_DATE || !(date.getFullYear() < 10_000)) return '';
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace('T', ' ');
}

/** The local time of day, as hh:mm:ss with decimals. */
export function formatTimeOfDay(seconds: number, decimals = 0): string {
  const [whole, fraction] = seconds.toFixed(decimals).split('.');
  return formatDate(Number(whole)).slice(11) + (fraction ? `.${fraction}` : '');
}

/** Flattens nested details into names and texts. */
export function detailRows(details: object, prefix = ''): [string, string][] {
  return Object.entries(details).flatMap(([key, value]): [string, string][] => {
    if (value === null || value === undefined || value === '') return [];
    if (typeof value !== 'object') return [[prefix + key, String(value)]];
    if (!Array.isArray(value) || value.some((item) => typeof item === 'object')) {
      return detailRows(value, `${prefix}${key} `);
    }
    return value.length > 0 ? [[prefix + key, value.join(', ')]] : [];
  });
}
