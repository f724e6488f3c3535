import type { Vec3 } from '../data/geo';
import { enumName } from '../protocol/messages';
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
  const own = flatten(primitive.colors);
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
