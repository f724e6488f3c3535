import { Matrix4 } from '@math.gl/core';
import type { Frame } from '../data/frame';
import { metresFrom, originOf, toVec3, type Vec3 } from '../data/geo';
import {
  enumName,
  type GeoPoint,
  type Pose,
  type StreamMetadata,
  type Vertices,
} from '../protocol/messages';

/** The place that the scene's metres count from. GPUs lose precision far from zero. */
export interface Anchor {
  origin?: GeoPoint;
  position: Vec3;
  /** False until the log has given a pose. */
  isPosed: boolean;
}

export type Place = (vertex: Vec3) => Vec3;

export function anchorOf(pose: Pose | undefined): Anchor {
  return { origin: originOf(pose), position: toVec3(pose?.position), isPosed: pose !== undefined };
}

/** Metres from its anchor at which a scene's single-precision points begin to shake. */
const ANCHOR_REACH = 20_000;

export function isAnchoredNear(anchor: Anchor | undefined, pose: Pose): boolean {
  if (!anchor?.isPosed) return false;
  const place = placeBy(mapMatrix(anchor, originOf(pose)));
  return !(Math.hypot(...place(toVec3(pose.position))) > ANCHOR_REACH);
}

export function flatten(vertices: Vertices | undefined): ArrayLike<number> {
  if (!Array.isArray(vertices) || !Array.isArray(vertices[0])) return (vertices ?? []) as number[];
  return (vertices as number[][]).flat();
}

export function vertexList(vertices: Vertices | undefined): Vec3[] {
  if (Array.isArray(vertices?.[0])) return (vertices as number[][]).map(toVec3);
  const flat = flatten(vertices);
  return Array.from({ length: Math.floor(flat.length / 3) }, (_, index) => [
    flat[3 * index] ?? 0,
    flat[3 * index + 1] ?? 0,
    flat[3 * index + 2] ?? 0,
  ]);
}

/** Moves metres from a map origin into the scene. */
export function mapMatrix(anchor: Anchor, origin: GeoPoint | undefined): Matrix4 {
  const [x, y, z] = anchor.position;
  return new Matrix4().translate(metresFrom(anchor.origin, origin)).translate([-x, -y, -z]);
}

const isFinite3 = (vector: Vec3) => vector.every(Number.isFinite);

function poseMatrix(pose: Pose | undefined): Matrix4 {
  const [position, orientation] = [toVec3(pose?.position), toVec3(pose?.orientation)];
  const [roll, pitch, yaw] = isFinite3(orientation) ? orientation : [0, 0, 0];
  const moved = new Matrix4().translate(isFinite3(position) ? position : [0, 0, 0]);
  return moved.rotateZ(yaw).rotateY(pitch).rotateX(roll);
}

/** Where the streams of one frame lie in the scene. */
export class Placement {
  /** From the vehicle's own coordinates. */
  readonly vehicle: Matrix4;
  private readonly map: Matrix4;

  constructor(
    private readonly frame: Frame,
    private readonly anchor: Anchor,
  ) {
    const pose = frame.get(frame.poseStream)?.pose;
    this.map = mapMatrix(anchor, originOf(pose));
    this.vehicle = this.linked(frame.poseStream).multiplyRight(poseMatrix(pose));
  }

  of(stream: string, about: StreamMetadata): Place {
    const coordinate = enumName(about.coordinate);
    if (coordinate === 'GEOGRAPHIC') return (vertex) => this.geographic(vertex);
    const matrix = coordinate === 'VEHICLE_RELATIVE' ? this.vehicle.clone() : this.linked(stream);
    const transform = Array.from(flatten(about.transform));
    if (transform.length === 16 && transform.every(Number.isFinite))
      matrix.multiplyRight(transform);
    return placeBy(matrix);
  }

  /** Follows a stream's links up through its parent poses. */
  private linked(stream: string): Matrix4 {
    const chain = new Matrix4();
    const visited = new Set([stream]);
    let parent = this.frame.get(stream)?.parent;
    while (parent && !visited.has(parent)) {
      visited.add(parent);
      const content = this.frame.get(parent);
      chain.multiplyLeft(poseMatrix(content?.pose));
      parent = content?.parent;
    }
    return chain.multiplyLeft(this.map);
  }

  private geographic([longitude, latitude, altitude]: Vec3): Vec3 {
    // A log with no map origin is centred on its first geographic point.
    this.anchor.origin ??= { longitude, latitude, altitude };
    const [east, north, up] = metresFrom(this.anchor.origin, { longitude, latitude, altitude });
    const [x, y, z] = this.anchor.position;
    return [east - x, north - y, up - z];
  }
}

export function placeBy(matrix: Matrix4): Place {
  const [a = 1, b = 0, c = 0, , d = 0, e = 1, f = 0, , g = 0, h = 0, i = 1, , j = 0, k = 0, l = 0] =
    matrix;
  return ([x, y, z]) => [
    a * x + d * y + g * z + j,
    b * x + e * y + h * z + k,
    c * x + f * y + i * z + l,
  ];
}
