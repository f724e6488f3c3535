import type { Layer } from '@deck.gl/core';
import { LineLayer, PathLayer, ScatterplotLayer, SolidPolygonLayer } from '@deck.gl/layers';
import type { Vec3 } from '../data/geo';
import { roundStep } from '../data/range';
import { type Rgba, toRgba } from './color';
import { FLAT } from './layers';
import { type Anchor, mapMatrix, type Place, placeBy } from './placement';
import type { MapLine, Segment } from './track';

const GRID_LINES = 40;
/** An arrowhead the size of a car, in metres forward, left and up. */
const ARROW: Vec3[] = [
  [2.6, 0, 0],
  [-1.6, 1.1, 0],
  [-0.7, 0, 0],
  [-1.6, -1.1, 0],
];

/** A grid on the ground around a point, which shows motion and scale where nothing else does. */
export function gridLayer(centre: Vec3, metresPerPixel: number, color: Rgba): Layer {
  const step = roundStep(60 * metresPerPixel);
  const [x, y] = [Math.round(centre[0] / step) * step, Math.round(centre[1] / step) * step];
  const [reach, z] = [GRID_LINES * step, centre[2]];
  const data: [Vec3, Vec3][] = [];
  for (let line = -GRID_LINES; line <= GRID_LINES; line++) {
    const offset = line * step;
    data.push([
      [x + offset, y - reach, z],
      [x + offset, y + reach, z],
    ]);
    data.push([
      [x - reach, y + offset, z],
      [x + reach, y + offset, z],
    ]);
  }
  return new LineLayer<[Vec3, Vec3]>({
    id: 'grid',
    data,
    parameters: FLAT,
    getSourcePosition: ([from]) => from,
    getTargetPosition: ([, to]) => to,
    getColor: color,
  });
}

export function trackLayer(segments: Segment[]): Layer {
  return new PathLayer<Segment>({
    id: 'track',
    data: segments,
    pickable: true,
    parameters: FLAT,
    getPath: ({ path }) => path,
    getColor: ({ color }) => color,
    getWidth: 1.2,
    widthUnits: 'common',
    widthMinPixels: 5,
    capRounded: true,
  });
}

export function mapLinesLayer(lines: MapLine[], anchor: Anchor): Layer {
  return new PathLayer<MapLine>({
    id: 'map lines',
    data: lines,
    parameters: { depthCompare: 'always' },
    getPath: ({ origin, path }) => path.map(placeBy(mapMatrix(anchor, origin))),
    getColor: ({ color }) => toRgba(color),
    getWidth: ({ width }) => width,
    widthUnits: 'pixels',
    jointRounded: true,
    updateTriggers: { getPath: anchor },
  });
}

/** Marks the vehicle with a dot, for when it is too small to see. */
export function vehicleDot(position: Vec3, fill: Rgba, rim: Rgba): Layer {
  return new ScatterplotLayer<Vec3>({
    id: 'vehicle dot',
    data: [position],
    parameters: { depthCompare: 'always' },
    billboard: true,
    stroked: true,
    getPosition: (at) => at,
    getRadius: 6,
    getLineWidth: 2,
    radiusUnits: 'pixels',
    lineWidthUnits: 'pixels',
    getFillColor: fill,
    getLineColor: rim,
  });
}

/** Stands in for a vehicle whose log does not draw it. */
export function vehicleArrow(place: Place, color: Rgba): Layer {
  return new SolidPolygonLayer<Vec3[]>({
    id: 'vehicle arrow',
    data: [ARROW.map(place)],
    parameters: { depthCompare: 'always' },
    getPolygon: (corners) => corners,
    getFillColor: color,
  });
}
