import type { GeoPoint, Pose } from '../protocol/messages';

export type Vec3 = [number, number, number];

const EQUATORIAL_RADIUS = 6_378_137;
const ECCENTRICITY_SQUARED = 0.00669437999014;
const RADIANS = Math.PI / 180;

export const toVec3 = (list: ArrayLike<number> | undefined): Vec3 => [
  list?.[0] ?? 0,
  list?.[1] ?? 0,
  list?.[2] ?? 0,
];

export const originOf = (pose: Pose | undefined): GeoPoint | undefined =>
  pose?.map_origin ?? pose?.mapOrigin;

/** Metres east, north and up from an origin, on the WGS 84 tangent plane there. */
export function metresFrom(origin: GeoPoint | undefined, point: GeoPoint | undefined): Vec3 {
  if (!origin || !point) return [0, 0, 0];
  const latitude = (origin.latitude ?? 0) * RADIANS;
  const flattening = 1 - ECCENTRICITY_SQUARED * Math.sin(latitude) ** 2;
  const eastRadius = (EQUATORIAL_RADIUS / Math.sqrt(flattening)) * Math.cos(latitude);
  const northRadius = (EQUATORIAL_RADIUS * (1 - ECCENTRICITY_SQUARED)) / flattening ** 1.5;
  const east = (point.longitude ?? 0) - (origin.longitude ?? 0);
  return [
    (east - 360 * Math.round(east / 360)) * RADIANS * eastRadius,
    ((point.latitude ?? 0) - (origin.latitude ?? 0)) * RADIANS * northRadius,
    (point.altitude ?? 0) - (origin.altitude ?? 0),
  ];
}
