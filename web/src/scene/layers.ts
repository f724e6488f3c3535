import type { Layer } from '@deck.gl/core';
import {
  PathLayer,
  PointCloudLayer,
  ScatterplotLayer,
  SolidPolygonLayer,
  TextLayer,
} from '@deck.gl/layers';
import type { Vec3 } from '../data/geo';
import { groupBy } from '../data/group-by';
import type { PrimitiveKind, Style } from '../protocol/messages';
import type { CloudColor } from '../state/arrangement';
import { cloudOf, recolor, standOut } from './cloud';
import { type Rgba, toRgba } from './color';
import type { Shape } from './shapes';

export interface Look {
  /** For what has no colour of its own. */
  plain: Rgba;
  ground: Rgba;
  highlight: Rgba;
  selected?: string;
  vehicle: Vec3;
  cloudColor: CloudColor;
}

interface Group {
  id: string;
  data: Shape[];
  /** What the shapes have in common. */
  style: Style;
  fill(shape: Shape): Rgba;
  stroke(shape: Shape): Rgba;
  look: Look;
}

/** These styles hold for a whole layer, so shapes share a layer only if they agree on them. */
const LAYER_STYLES = [
  'extruded',
  'filled',
  'stroked',
  'radius_min_pixels',
  'radius_max_pixels',
  'stroke_width_min_pixels',
  'stroke_width_max_pixels',
  'font_family',
  'font_weight',
] as const;

/** Flat things often lie at one height. Drawn in order, they do not flicker through each other. */
export const FLAT = { depthWriteEnabled: false } as const;

const DEFAULT_STROKE = 0.1;
const first = ({ vertices }: Shape): Vec3 => vertices[0] ?? [0, 0, 0];
const strokeWidth = ({ style }: Shape) => style.stroke_width ?? DEFAULT_STROKE;
const radius = ({ primitive, style }: Shape) =>
  primitive.base?.style?.radius ?? (primitive.radius || style.radius || 1);

function paths({ id, data, style, stroke }: Group, path: (shape: Shape) => Vec3[]) {
  return new PathLayer<Shape>({
    id: `${id} lines`,
    data,
    pickable: true,
    parameters: FLAT,
    getPath: path,
    getColor: stroke,
    getWidth: strokeWidth,
    widthUnits: 'common',
    widthMinPixels: style.stroke_width_min_pixels ?? 1,
    widthMaxPixels: style.stroke_width_max_pixels ?? Number.MAX_SAFE_INTEGER,
    jointRounded: true,
  });
}

const BUILDERS: Record<PrimitiveKind, (group: Group) => (Layer | false)[]> = {
  polylines: (group) => [paths(group, ({ vertices }) => vertices)],

  polygons: (group) => {
    const { id, data, style, fill, stroke } = group;
    const { extruded = false, filled = true, stroked = true } = style;
    return [
      (filled || extruded) &&
        new SolidPolygonLayer<Shape>({
          id,
          data,
          pickable: true,
          parameters: extruded ? {} : FLAT,
          filled,
          extruded,
          wireframe: extruded && stroked,
          getPolygon: ({ vertices }) => vertices,
          getElevation: ({ style }) => style.height ?? 0,
          getFillColor: fill,
          getLineColor: stroke,
        }),
      stroked && !extruded && paths(group, (shape) => [...shape.vertices, first(shape)]),
    ];
  },

  circles: ({ id, data, style, fill, stroke }) => [
    new ScatterplotLayer<Shape>({
      id,
      data,
      pickable: true,
      parameters: FLAT,
      filled: style.filled ?? true,
      stroked: style.stroked ?? false,
      getPosition: first,
      getRadius: radius,
      getFillColor: fill,
      getLineColor: stroke,
      getLineWidth: strokeWidth,
      radiusUnits: 'common',
      lineWidthUnits: 'common',
      radiusMinPixels: style.radius_min_pixels ?? 1,
      radiusMaxPixels: style.radius_max_pixels ?? Number.MAX_SAFE_INTEGER,
      lineWidthMinPixels: style.stroke_width_min_pixels ?? 1,
      lineWidthMaxPixels: style.stroke_width_max_pixels ?? Number.MAX_SAFE_INTEGER,
    }),
  ],

  stadiums: (group) => [
    paths(group, ({ vertices }) => vertices).clone({
      getColor: group.fill,
      getWidth: (shape: Shape) => 2 * radius(shape),
      widthMinPixels: 2 * (group.style.radius_min_pixels ?? 1),
      widthMaxPixels: 2 * (group.style.radius_max_pixels ?? 1e9),
      capRounded: true,
    }),
  ],

  texts: ({ id, data, style, fill }) => [
    new TextLayer<Shape>({
      id,
      data,
      pickable: true,
      parameters: { depthCompare: 'always' },
      characterSet: 'auto',
      fontFamily: style.font_family ?? 'system-ui, sans-serif',
      fontWeight: style.font_weight ?? 400,
      getPosition: first,
      getText: ({ primitive }) => String(primitive.text ?? ''),
      getColor: fill,
      getSize: ({ style }) => style.text_size ?? 12,
      getAngle: ({ style }) => style.text_rotation ?? 0,
      getTextAnchor: ({ style }) => oneOf(style.text_anchor, 'middle', 'start', 'end'),
      getAlignmentBaseline: ({ style }) => oneOf(style.text_baseline, 'center', 'top', 'bottom'),
    }),
  ],

  points: ({ id, data, look }) =>
    data.map((shape, index) => {
      const cloud = cloudOf(shape, look.vehicle, look.plain);
      const { count, positions, colors } = cloud;
      if (look.cloudColor === 'own') standOut(colors, look.ground);
      else recolor(cloud, look.cloudColor, look.vehicle);
      const attributes = {
        getPosition: { value: positions, size: 3 },
        getColor: { value: colors, size: 4, normalized: true },
      };
      return new PointCloudLayer({
        id: `${id} ${index}`,
        data: { length: count, attributes },
        material: { unlit: true },
        opacity: shape.style.opacity ?? 1,
        pointSize: shape.style.radius_pixels ?? 1,
      });
    }),
};

function oneOf<T extends string>(value: string | undefined, fallback: T, ...others: T[]): T {
  return others.find((other) => other === String(value).toLowerCase()) ?? fallback;
}

const ORDER: PrimitiveKind[] = ['points', 'polylines', 'stadiums', 'circles', 'polygons', 'texts'];

export function shapeLayers(shapes: Shape[], look: Look, name: string): Layer[] {
  const colorOf =
    (key: 'fill_color' | 'stroke_color') =>
    (shape: Shape): Rgba => {
      if (shape.id !== undefined && shape.id === look.selected) return look.highlight;
      const own =
        shape.style[key] ?? (shape.kind === 'polygons' ? shape.style.fill_color : undefined);
      const [red, green, blue, alpha] = toRgba(own, look.plain);
      return [red, green, blue, alpha * (shape.style.opacity ?? 1)];
    };
  const [fill, stroke] = [colorOf('fill_color'), colorOf('stroke_color')];
  const ordered = shapes.toSorted((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
  const groups = groupBy(ordered, ({ kind, style }) =>
    [name, kind, ...LAYER_STYLES.map((key) => style[key])].join(),
  );
  return [...groups].flatMap(([id, data]) => {
    const { kind, style } = data[0] as Shape;
    return BUILDERS[kind]({ id, data, style, fill, stroke, look }).filter(
      (layer) => layer !== false,
    );
  });
}
