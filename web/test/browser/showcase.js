// A small XVIZ log of our own with every primitive and every ui_config component.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const START = 1000;
const FRAMES = 51;
const RATE = 10;
const RED_PIXEL =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP4z8AAAAMBAQDJ/pLvAAAAAElFTkSuQmCC';

const drawn = (type, style, more) => ({
  category: 'PRIMITIVE',
  primitive_type: type,
  stream_style: style,
  ...more,
});
const variable = (type = 'FLOAT') => ({ category: 'VARIABLE', scalar_type: type });
const square = (x, y) => [
  [x - 3, y - 3, 0],
  [x + 3, y - 3, 0],
  [x + 3, y + 3, 0],
  [x - 3, y + 3, 0],
];
const doubles = (...values) => ({ variables: [{ values: { doubles: values } }] });

const children = [
  { type: 'METRIC', title: 'Speed', streams: ['/speed'] },
  {
    type: 'PLOT',
    title: 'Plan',
    independentVariable: '/plan/x',
    dependentVariables: ['/plan/speed'],
    regions: [{ x: '/plan/x', yMin: '/plan/low', yMax: '/plan/high' }],
  },
  { type: 'TREETABLE', title: 'Objects', stream: '/objects' },
  {
    type: 'CONTAINER',
    name: 'Row',
    layout: 'HORIZONTAL',
    children: [
      {
        type: 'SELECT',
        title: 'Planner',
        stream: '/planners',
        onchange: { target: '/planner/mode' },
      },
      { type: 'VIDEO', cameras: ['/camera'] },
    ],
  },
];

export const metadata = {
  version: '2.0.0',
  log_info: { start_time: START, end_time: START + (FRAMES - 1) / RATE },
  ui_config: { Main: { name: 'Main', config: { type: 'PANEL', name: 'Main', children } } },
  streams: {
    '/vehicle_pose': { category: 'POSE' },
    '/arm': { category: 'POSE' },
    '/boxes': drawn(
      'POLYGON',
      { fill_color: '#00f' },
      { style_classes: [{ name: 'alert', style: { fill_color: '#f00' } }] },
    ),
    '/lane': drawn('POLYLINE', { stroke_color: '#0f0', stroke_width: 2 }),
    '/halo': drawn('CIRCLE', { fill_color: '#f0f' }, { coordinate: 'VEHICLE_RELATIVE' }),
    '/hand': drawn('CIRCLE', { fill_color: '#0ff' }),
    '/beacon': drawn('CIRCLE', { fill_color: '#800' }, { coordinate: 'GEOGRAPHIC' }),
    '/kerb': drawn('STADIUM', { fill_color: '#ff0' }),
    '/sign': drawn('TEXT', { fill_color: '#008', text_size: 40, font_weight: 700 }),
    '/cloud': drawn('POINT', { radius_pixels: 12 }),
    '/ghost': {
      category: 'FUTURE_INSTANCE',
      primitive_type: 'POLYGON',
      stream_style: { fill_color: '#880' },
    },
    '/camera': drawn('IMAGE'),
    '/speed': { category: 'TIME_SERIES', scalar_type: 'FLOAT', units: 'm/s' },
    '/plan/x': variable(),
    '/plan/speed': variable(),
    '/plan/low': variable(),
    '/plan/high': variable(),
    '/planners': variable('STRING'),
    '/objects': { category: 'UI_PRIMITIVE' },
  },
};

/** The vehicle stands at the origin, facing north. */
function update(index) {
  const timestamp = START + index / RATE;
  const north = [0, 0, Math.PI / 2];
  const map_origin = { longitude: 0, latitude: 0, altitude: 0 };
  const set = {
    timestamp,
    poses: {
      '/vehicle_pose': { timestamp, map_origin, position: [0, 0, 0], orientation: north },
      '/arm': { timestamp, position: [-30, -30, 0], orientation: north },
    },
    links: { '/hand': { target_pose: '/arm' } },
    primitives: {
      '/boxes': {
        polygons: [
          { vertices: square(20, 0), base: { object_id: 'plain' } },
          { vertices: square(-20, 0), base: { object_id: '<b>alert</b>', classes: ['alert'] } },
        ],
      },
      '/lane': { polylines: [{ vertices: [-30, -10, 0, 30, -10, 0] }] },
      '/halo': { circles: [{ center: [20, 0, 0], radius: 3 }] },
      '/hand': { circles: [{ center: [10, 0, 0], radius: 3 }] },
      '/beacon': { circles: [{ center: [0.00027, 0.00027, 0], radius: 3 }] },
      '/kerb': { stadiums: [{ start: [10, -20, 0], end: [20, -20, 0], radius: 3 }] },
      '/sign': { texts: [{ position: [-20, 30, 0], text: 'I' }] },
      '/cloud': { points: [{ points: [0, -30, 0], colors: [0, 128, 0, 255] }] },
      '/camera': { images: [{ data: RED_PIXEL, width_px: 1, height_px: 1 }] },
    },
    future_instances: {
      '/ghost': {
        timestamps: [timestamp + 1, timestamp + 2],
        primitives: [20, 30].map((x) => ({ polygons: [{ vertices: square(x, 15) }] })),
      },
    },
    time_series: [{ timestamp, streams: ['/speed'], values: { doubles: [2 * index] } }],
    variables: {
      '/plan/x': doubles(0, 10, 20),
      '/plan/speed': doubles(index, index + 5, index + 2),
      '/plan/low': doubles(index - 2, index, index),
      '/plan/high': doubles(index + 3, index + 8, index + 6),
      '/planners': { variables: [{ values: { strings: ['calm', 'brisk'] } }] },
    },
    ui_primitives: {
      '/objects': {
        treetable: {
          columns: [
            { display_text: 'Name', type: 'STRING' },
            { display_text: 'Range', type: 'DOUBLE', unit: 'm' },
          ],
          nodes: [
            { id: 1, column_values: ['Cars', '0'] },
            { id: 2, parent: 1, column_values: ['<i>van</i>', String(100 - index)] },
          ],
        },
      },
    },
  };
  return { update_type: 'COMPLETE_STATE', updates: [set] };
}

export const updates = Array.from({ length: FRAMES }, (_, index) => update(index));

export function writeShowcase(parent) {
  const dir = join(parent, 'showcase');
  const write = (number, body) =>
    writeFileSync(join(dir, `${number}-frame.json`), JSON.stringify(body));
  mkdirSync(dir);
  const timing = updates.map(({ updates: [{ timestamp }] }, index) => [
    timestamp,
    timestamp,
    index,
    `${index + 2}-frame`,
  ]);
  write(0, { startTime: START, endTime: metadata.log_info.end_time, timing });
  write(1, { type: 'xviz/metadata', data: metadata });
  for (const [index, data] of updates.entries())
    write(index + 2, { type: 'xviz/state_update', data });
  return parent;
}

/** Switches to the top camera, and returns where it shows metres east and north of the vehicle. */
export async function fromAbove(page) {
  await page.getByRole('button', { name: 'Top', exact: true }).click();
  const { x, y, width, height } = await page.getByLabel('Scene', { exact: true }).boundingBox();
  const scale = height / 110;
  return (east, north) => ({ x: x + width / 2 + east * scale, y: y + height / 2 - north * scale });
}
