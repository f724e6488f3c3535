import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Catalog } from '../../src/data/catalog.ts';
import { Frame } from '../../src/data/frame.ts';
import { metresFrom } from '../../src/data/geo.ts';
import { cloudOf, standOut } from '../../src/scene/cloud.ts';
import { rampColor, toRgba } from '../../src/scene/color.ts';
import { anchorOf, Placement } from '../../src/scene/placement.ts';
import { shapesOf } from '../../src/scene/shapes.ts';

const QUARTER = Math.PI / 2;
const rounded = (vector) => Array.from(vector, (part) => Math.round(part * 1000) / 1000 + 0);

function shapes(streams, set) {
  const frame = new Frame().apply({ updates: [set] });
  const placement = new Placement(frame, anchorOf(undefined));
  return shapesOf(frame, new Catalog({ streams }), placement, { hidden: new Set(), lookAhead: 0 });
}

const dot = (center, base) => ({ circles: [{ center, base }] });

test('links chain from child to root, even in a loop', () => {
  const [shape] = shapes(
    {},
    {
      poses: {
        '/base': { position: [100, 0, 0], orientation: [0, 0, QUARTER] },
        '/elbow': { position: [10, 0, 0], orientation: [0, 0, QUARTER] },
      },
      links: {
        '/tip': { target_pose: '/elbow' },
        '/elbow': { target_pose: '/base' },
        '/base': { target_pose: '/elbow' },
      },
      primitives: { '/tip': dot([1, 0, 0]) },
    },
  );
  assert.deepEqual(rounded(shape.vertices[0]), [99, 10, 0]);
});

test("a stream's transform applies before the vehicle's roll, pitch and yaw, in that order", () => {
  const transform = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 2, 0, 1];
  const [shape] = shapes(
    { '/s': { coordinate: 'vehicle_relative', transform } },
    {
      poses: { '/vehicle_pose': { position: [5, 0, 0], orientation: [QUARTER, QUARTER, QUARTER] } },
      primitives: { '/s': dot([1, 0, 0]) },
    },
  );
  assert.deepEqual(rounded(shape.vertices[0]), [5, 2, -1]);
});

test('a degree at 45° north has its textbook lengths', () => {
  const [east, north] = metresFrom(
    { latitude: 45, longitude: 179.5 },
    { latitude: 46, longitude: -179.5 },
  );
  assert.deepEqual([east, north].map(Math.round), [78_847, 111_132]);
});

test('styles layer as stream, classes, object, annotation', () => {
  const about = {
    stream_style: { radius: 1, height: 1, text_size: 1, stroke_width: 1 },
    style_classes: [
      { name: 'car', style: { height: 2, text_size: 2, stroke_width: 2 } },
      { name: 'car parked', style: { height: 99 } },
    ],
  };
  const [shape] = shapes(
    { '/s': about },
    {
      primitives: {
        '/s': dot([0, 0, 0], {
          object_id: 'x',
          classes: ['car'],
          style: { text_size: 3, stroke_width: 3 },
        }),
      },
      annotations: {
        '/notes': { visuals: [{ base: { object_id: 'x' }, inline_style: { stroke_width: 4 } }] },
      },
    },
  );
  assert.deepEqual(shape.style, { radius: 1, height: 2, text_size: 3, stroke_width: 4 });
});

test('colours are read in every form', () => {
  const forms = ['#f80', '#f808', '#ff8800', '#FF880088', [255, 136, 0], 'red'];
  const [solid, clear, fallback] = [
    [255, 136, 0, 255],
    [255, 136, 0, 136],
    [1, 1, 1, 1],
  ];
  assert.deepEqual(
    forms.map((form) => toRgba(form, fallback)),
    [solid, clear, solid, clear, solid, fallback],
  );
});

test('a cloud takes its mode, else its own colours, else its fill', () => {
  const colors = (stream_style, own) => {
    const [shape] = shapes(
      { '/s': { stream_style } },
      { primitives: { '/s': { points: [{ points: [0, 0, 0, 0, 0, 2], colors: own }] } } },
    );
    return [...cloudOf(shape, [0, 0, 0], [9, 9, 9, 9]).colors];
  };
  const own = [
    [1, 2, 3],
    [4, 5, 6],
  ];
  assert.deepEqual(colors({ fill_color: '#f00' }), [255, 0, 0, 255, 255, 0, 0, 255]);
  assert.deepEqual(colors({ fill_color: '#f00' }, own), [1, 2, 3, 255, 4, 5, 6, 255]);
  assert.deepEqual(colors({ point_color_mode: 'elevation', point_color_domain: [0, 2] }, own), [
    ...rampColor(0),
    ...rampColor(1),
  ]);
});

test('a dark cloud is lightened on a dark ground only', () => {
  const on = (ground) => {
    const colors = Uint8Array.of(30, 30, 30, 200);
    standOut(colors, ground);
    return [...colors];
  };
  assert.deepEqual(
    [on([20, 20, 20]), on([240, 240, 240])],
    [
      [100, 100, 100, 200],
      [30, 30, 30, 200],
    ],
  );
});
