import type { Vec3 } from '../data/geo';
import { fractionOf, type Range } from '../data/range';
import { enumName, fromBase64 } from '../protocol/messages';
import type { CloudColor } from '../state/arrangement';
import { type Rgba, rampColor, toRgba } from './color';
import { flatten } from './placement';
import type { Shape } from './shapes';

export interface Cloud {
  count: number;
  positions: Float32Array;
  colors: Uint8Array;
}

const DEFAULT_DOMAINS: Record<string, [number, number]> = {
  ELEVATION: [0, 3],
  DISTANCE_TO_VEHICLE: [0, 60],
};

/** Places and colours a point cloud: by its stream's mode, else its own colours, else its fill. */
export function cloudOf({ primitive, style, place }: Shape, vehicle: Vec3, fallback: Rgba): Cloud {
  const points = flatten(primitive.points);
  const count = Math.floor(points.length / 3);
  const { colors } = primitive;
  const own = typeof colors === 'string' ? fromBase64(colors) : flatten(colors);
  const stride = Math.floor(own.length / count);
  const mode = enumName(style.point_color_mode);
  const domain = DEFAULT_DOMAINS[mode] && (style.point_color_domain ?? DEFAULT_DOMAINS[mode]);
  const fill = toRgba(style.fill_color, fallback);
  const cloud = {
    count,
    positions: new Float32Array(3 * count),
    colors: new Uint8Array(4 * count),
  };
  for (let index = 0; index < count; index++) {
    const at = place([
      points[3 * index] ?? 0,
      points[3 * index + 1] ?? 0,
      points[3 * index + 2] ?? 0,
    ]);
    cloud.positions.set(at, 3 * index);
    if (domain) {
      const [x, y, z] = [at[0] - vehicle[0], at[1] - vehicle[1], at[2] - vehicle[2]];
      const measure = mode === 'ELEVATION' ? z : Math.hypot(x, y, z);
      cloud.colors.set(rampColor((measure - domain[0]) / (domain[1] - domain[0])), 4 * index);
      continue;
    }
    for (let part = 0; part < 4; part++) {
      const byte = stride < 3 ? fill[part] : part < stride ? own[stride * index + part] : 255;
      cloud.colors[4 * index + part] = byte ?? 0;
    }
  }
  return cloud;
}

/** Of 255. Points whose red and blue differ by more than this on average are not shades of grey. */
const VIVID = 70;

/** Whether a cloud is already painted along a ramp, as the server paints a ROS cloud's intensity. */
function isVivid({ count, colors }: Cloud): boolean {
  let spread = 0;
  for (let at = 0; at < colors.length; at += 4) {
    spread += Math.abs((colors[at] ?? 0) - (colors[at + 2] ?? 0));
  }
  return spread / count > VIVID;
}

/** Colours a cloud anew along the ramp. XVIZ has no intensity but in a cloud's own colours. */
export function recolor(cloud: Cloud, by: Exclude<CloudColor, 'own'>, vehicle: Vec3): void {
  const { count, positions, colors } = cloud;
  if (by === 'intensity' && isVivid(cloud)) return;
  const offset = (index: number, axis: 0 | 1 | 2) =>
    (positions[3 * index + axis] ?? 0) - vehicle[axis];
  const measure = {
    height: (index: number) => offset(index, 2),
    intensity: (index: number) => brightness(colors, 4 * index),
    distance: (index: number) => Math.hypot(offset(index, 0), offset(index, 1), offset(index, 2)),
  }[by];
  const values = Float32Array.from({ length: count }, (_, index) => measure(index));
  const scale = bulkOf(values);
  values.forEach((value, index) => {
    colors.set(rampColor(fractionOf(scale, value)), 4 * index);
  });
}

/** The range of all but the outermost fiftieths, so that a stray point takes no colours. */
function bulkOf(values: Float32Array): Range {
  const stride = Math.ceil(values.length / 2000);
  const some = values.filter((value, index) => index % stride === 0 && !Number.isNaN(value)).sort();
  const strays = Math.floor(some.length / 50);
  return { start: some[strays] ?? 0, end: some.at(-1 - strays) ?? 0 };
}

const brightness = (rgb: ArrayLike<number>, at = 0) =>
  0.3 * (rgb[at] ?? 0) + 0.6 * (rgb[at + 1] ?? 0) + 0.1 * (rgb[at + 2] ?? 0);

/** Of 255. A cloud whose colours differ less than this from the ground's cannot be made out. */
const LEAST_CONTRAST = 80;

/** Logs are coloured for a light ground or a dark one, and must show on both. */
export function standOut(colors: Uint8Array, ground: Rgba): void {
  let sum = 0;
  for (let at = 0; at < colors.length; at += 4) sum += brightness(colors, at);
  const away = brightness(ground) < 128 ? 1 : -1;
  const lacking = LEAST_CONTRAST - away * (sum / (colors.length / 4) - brightness(ground));
  if (!(lacking > 0)) return;
  const bytes = new Uint8ClampedArray(colors.buffer, colors.byteOffset, colors.length);
  for (let at = 0; at < bytes.length; at++) {
    if (at % 4 < 3) bytes[at] = (bytes[at] ?? 0) + away * lacking;
  }
}
