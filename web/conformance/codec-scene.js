// A log with every part of XVIZ 2 in it. Its numbers are exact in float32, so no format may change them.
import { picture } from './static-tools.js';

export const cloud = [1, 2, 3, -4.5, 5.25, 6, 700, 8, 0.125];
export const rgba = [255, 0, 0, 255, 0, 255, 0, 128, 0, 0, 255, 64];
export const rgb = [1, 2, 3, 4, 5, 6, 7, 8, 9];
export const label = 'größe 速度 "x" #/y';

const nested = (flat) => [flat.slice(0, 3), flat.slice(3, 6), flat.slice(6)];
const primitive = (primitive_type, more) => ({ category: 'PRIMITIVE', primitive_type, ...more });
const series = (scalar_type) => ({ category: 'TIME_SERIES', scalar_type, units: 'm/s' });
const identity = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

export const metadata = {
  version: '2.0.0',
  log_info: { start_time: 10, end_time: 11 },
  streams: {
    '/vehicle_pose': { category: 'POSE' },
    '/rgba': primitive('POINT', { coordinate: 'VEHICLE_RELATIVE', transform: identity }),
    '/rgb': primitive('POINT', { stream_style: { radius_pixels: 2 } }),
    '/camera': primitive('IMAGE'),
    '/polygon': primitive('POLYGON', {
      stream_style: { fill_color: [1, 2, 3, 4], extruded: true, opacity: 0.5 },
      style_classes: [{ name: 'car', style: { stroke_color: [9, 8, 7] } }],
    }),
    '/polyline': primitive('POLYLINE'),
    '/circle': primitive('CIRCLE'),
    '/stadium': primitive('STADIUM'),
    '/text': primitive('TEXT'),
    '/future': { category: 'FUTURE_INSTANCE', primitive_type: 'CIRCLE' },
    '/speed': series('FLOAT'),
    '/count': series('INT32'),
    '/on': series('BOOL'),
    '/gear': series('STRING'),
    '/plan': { category: 'VARIABLE', scalar_type: 'FLOAT' },
    '/note': { category: 'ANNOTATION', annotation_type: 'VISUAL' },
    '/table': { category: 'UI_PRIMITIVE', ui_primitive_type: 'TREETABLE' },
  },
  cameras: { front: { human_name: 'Front', source: 'in-band', pixel_width: 1, pixel_height: 1 } },
  stream_aliases: { '/velocity': '/speed' },
  ui_config: {
    Charts: {
      name: 'Charts',
      needed_streams: ['/speed'],
      config: {
        type: 'PANEL',
        name: 'Charts',
        children: [{ type: 'METRIC', title: 'Speed', streams: ['/speed'] }],
      },
    },
  },
};

const sample = (stream, values) => ({ timestamp: 10, streams: [stream], values });
const base = { object_id: 'a', classes: ['car'], style: { fill_color: [5, 6, 7], height: 1.5 } };

export const update = {
  update_type: 'COMPLETE_STATE',
  updates: [
    {
      timestamp: 10,
      poses: {
        '/vehicle_pose': {
          timestamp: 10,
          map_origin: { longitude: 8.4228851, latitude: 49.0112129, altitude: 112.8 },
          position: [1, 2, 0],
          orientation: [0, 0, 1.5],
        },
      },
      primitives: {
        '/rgba': { points: [{ points: cloud, colors: rgba }] },
        '/rgb': { points: [{ points: cloud, colors: nested(rgb) }] },
        '/camera': { images: [{ data: picture.toString('base64'), width_px: 1, height_px: 1 }] },
        '/polygon': { polygons: [{ base, vertices: cloud }] },
        '/polyline': { polylines: [{ vertices: cloud }] },
        '/circle': { circles: [{ center: [1, 2, 3], radius: 4 }] },
        '/stadium': { stadiums: [{ start: [1, 2, 3], end: [4, 5, 6], radius: 0.5 }] },
        '/text': { texts: [{ position: [1, 2, 3], text: label }] },
      },
      time_series: [
        sample('/speed', { doubles: [0.1] }),
        sample('/count', { int32s: [-7] }),
        sample('/on', { bools: [true] }),
        sample('/gear', { strings: ['N'] }),
      ],
      variables: {
        '/plan': { variables: [{ base: { object_id: 'a' }, values: { doubles: [1, 2.5] } }] },
      },
      future_instances: {
        '/future': {
          timestamps: [11],
          primitives: [{ circles: [{ center: [2, 2, 0], radius: 1 }] }],
        },
      },
      annotations: { '/note': { visuals: [{ base: { object_id: 'a' }, style_classes: ['car'] }] } },
      ui_primitives: {
        '/table': {
          treetable: {
            columns: [{ display_text: 'Lap', type: 'INT32', unit: 'n' }],
            nodes: [
              { id: 1, column_values: ['1'] },
              { id: 2, parent: 1, column_values: ['2'] },
            ],
          },
        },
      },
      links: { '/circle': { target_pose: '/vehicle_pose' } },
    },
  ],
};
