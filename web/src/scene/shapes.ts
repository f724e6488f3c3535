import type { Catalog } from '../data/catalog';
import type { Content, Frame } from '../data/frame';
import { toVec3, type Vec3 } from '../data/geo';
import { nearestIndex } from '../data/sorted';
import type {
  Primitive,
  PrimitiveKind,
  Primitives,
  StreamMetadata,
  Style,
  Visual,
} from '../protocol/messages';
import { type Place, type Placement, vertexList } from './placement';

/** One primitive, placed in the scene and with its style worked out. */
export interface Shape {
  kind: PrimitiveKind;
  stream: string;
  id?: string;
  classes: string[];
  style: Style;
  /** Empty for a point cloud, which is too large to keep so. */
  vertices: Vec3[];
  primitive: Primitive;
  place: Place;
}

const KINDS: Record<PrimitiveKind, { least: number; vertices(primitive: Primitive): Vec3[] }> = {
  polygons: { least: 3, vertices: ({ vertices }) => vertexList(vertices) },
  polylines: { least: 2, vertices: ({ vertices }) => vertexList(vertices) },
  circles: { least: 1, vertices: ({ center }) => [toVec3(center)] },
  stadiums: { least: 2, vertices: ({ start, end }) => [toVec3(start), toVec3(end)] },
  texts: { least: 1, vertices: ({ position }) => [toVec3(position)] },
  points: { least: 0, vertices: () => [] },
};

export interface ShapeOptions {
  hidden: ReadonlySet<string>;
  /** Seconds ahead at which predictions are drawn, or 0 for none. */
  lookAhead: number;
}

export function shapesOf(
  frame: Frame,
  catalog: Catalog,
  placement: Placement,
  options: ShapeOptions,
) {
  const entries = [...frame.entries()].filter(([stream]) => !options.hidden.has(stream));
  const visuals = entries.flatMap(([, content]) => content.visuals ?? []);
  const annotations = new Map(visuals.map((visual) => [visual.base?.object_id, visual]));
  const shapes: Shape[] = [];
  for (const [stream, content] of entries) {
    const primitives = content.primitives ?? predicted(content, frame.time, options.lookAhead);
    if (!primitives) continue;
    const about = catalog.streams.get(catalog.resolve(stream)) ?? {};
    const place = placement.of(stream, about);
    for (const kind of Object.keys(KINDS) as PrimitiveKind[]) {
      for (const primitive of primitives[kind] ?? []) {
        const vertices = KINDS[kind].vertices(primitive).map(place);
        if (vertices.length < KINDS[kind].least) continue;
        const id = primitive.base?.object_id;
        const styled = styleOf(about, primitive, id ? annotations.get(id) : undefined);
        shapes.push({ kind, stream, id, vertices, primitive, place, ...styled });
      }
    }
  }
  return shapes;
}

function predicted({ futures }: Content, now: number, lookAhead: number): Primitives | undefined {
  if (!futures?.timestamps || lookAhead <= 0) return undefined;
  return futures.primitives?.[nearestIndex(futures.timestamps, now + lookAhead)];
}

/** Later wins: the stream's style, its classes in the order declared, the object's, an annotation's. */
function styleOf(about: StreamMetadata, { base }: Primitive, annotation: Visual | undefined) {
  const classes = [...(base?.classes ?? []), ...(annotation?.style_classes ?? [])];
  // A name of several words asks for all of those classes.
  const matching = (about.style_classes ?? []).filter(({ name }) =>
    String(name)
      .split(/\s+/)
      .every((word) => word === '*' || classes.includes(word)),
  );
  const layers = [about.stream_style, ...matching.map(({ style }) => style), base?.style];
  const style: Style = Object.assign({}, ...layers, annotation?.inline_style);
  return { classes, style };
}
