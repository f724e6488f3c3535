import { clamp } from '../data/range';
import type { Color } from '../protocol/messages';

export type Rgba = [number, number, number, number];

/** Reads an XVIZ colour: a list of bytes, or # and 3, 4, 6 or 8 hex digits. */
export function toRgba(color: Color | undefined, fallback: Rgba = [128, 128, 128, 255]): Rgba {
  let bytes: ArrayLike<number> = [];
  if (typeof color !== 'string') bytes = color ?? [];
  else if (/^#?([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/i.test(color)) {
    const digits = color.replace('#', '');
    const pairs = digits.length > 4 ? digits : digits.replace(/./g, '$&$&');
    bytes = (pairs.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16));
  }
  return bytes.length < 3
    ? fallback
    : [bytes[0] ?? 0, bytes[1] ?? 0, bytes[2] ?? 0, bytes[3] ?? 255];
}

/** From cold to hot, with every colour visible on both a light and a dark ground. */
export const RAMP = ['#4a5bdc', '#1fa9d6', '#35c27a', '#e9c22b', '#f0782a', '#dd2c3c'];
const RAMP_BYTES = RAMP.map((color) => toRgba(color));

export function rampColor(fraction: number): Rgba {
  const place = clamp(fraction || 0, 0, 1) * (RAMP.length - 1);
  const [low, high] = [RAMP_BYTES[Math.floor(place)], RAMP_BYTES[Math.ceil(place)]];
  const mix = (part: number) => {
    const [from = 0, to = 0] = [low?.[part], high?.[part]];
    return Math.round(from + (to - from) * (place % 1));
  };
  return [mix(0), mix(1), mix(2), 255];
}
