// Whatever the stock parser takes is served, and filters and conversions keep its meaning.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { cloud, metadata, rgba, update } from './codec-scene.js';
import { envelope, stockParse, writeMessages } from './codec-tools.js';
import { binary, openLiveLoader, startServer, tempDir, waitFor } from './harness.js';
import { push } from './live-tools.js';
import { connect, writers } from './static-tools.js';

const require = createRequire(import.meta.url);
const { XVIZData } = require('@xviz/io');
const { FileSink } = require('@xviz/io/node');

const declared = envelope('metadata', metadata);
const isError = (bytes) => bytes.subarray(0, 30).includes('xviz/error');
const dataOf = (bytes) => new XVIZData(bytes).message().data;
const check = (path) => spawnSync(binary, ['check', path], { encoding: 'utf8' }).stdout;
const updateOf = (set, update_type = 'INCREMENTAL') =>
  envelope('state_update', { update_type, updates: [{ timestamp: 10, ...set }] });

async function serve(t, messages) {
  const root = tempDir();
  const dir = writeMessages(root, 'log', 'json', messages);
  const server = await startServer(t, ['-d', root]);
  const open = (query = '') => connect(t, `${server.ws}/log?session_type=log&${query}`);
  return { dir, open };
}

/** Yields the path of every value below a node, and of only the first of a list of numbers. */
function* paths(node, path = []) {
  if (typeof node !== 'object') return;
  for (const [key, value] of Object.entries(node)) {
    if (typeof value === 'number' && Number(key) > 0) continue;
    yield [...path, key];
    yield* paths(value, [...path, key]);
  }
}

/** Yields copies of a message with one field of another type or spelling. */
function* mutations(message) {
  let seed = 13;
  const random = (n) => {
    seed = (seed * 48271) % 2147483647;
    return seed % n;
  };
  for (const path of paths(message)) {
    const key = path.at(-1);
    const parentIn = (root) => path.slice(0, -1).reduce((node, step) => node[step], root);
    const value = parentIn(message)[key];
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const others = [null, random(2) > 0, random(100), random(100) - 50.5, `node-${random(9)}`, ''];
    for (const other of [...others, text.toUpperCase(), text.toLowerCase(), [], {}, [value]]) {
      const copy = structuredClone(message);
      parentIn(copy)[key] = other;
      yield [`${path.join('.')} = ${JSON.stringify(other).slice(0, 40)}`, copy];
    }
    const camel = key.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
    for (const spelling of new Set([camel, key.toUpperCase()])) {
      if (spelling === key) continue;
      const copy = structuredClone(message);
      parentIn(copy)[spelling] = value;
      delete parentIn(copy)[key];
      yield [`${path.join('.')} as ${spelling}`, copy];
    }
  }
}

function stockGives(type, message) {
  try {
    const parsed = stockParse(message);
    return parsed.type === type ? parsed : undefined;
  } catch {
    return undefined;
  }
}

test('wherever the stock parser gives a frame, so do we, in every format', async (t) => {
  t.mock.method(console, 'error', () => {});
  t.mock.method(console, 'warn', () => {});
  stockParse(declared);
  const twoSets = { ...update, updates: [{ timestamp: 9 }, { timestamp: 10 }] };
  const cases = [update, twoSets]
    .flatMap((data) => [...mutations({ type: 'xviz/state_update', data })])
    .map(([name, message]) => ({ name, text: JSON.stringify(message) }))
    .filter(({ text }) => stockGives('TIMESLICE', text));
  assert.ok(cases.length > 1000, `only ${cases.length} cases`);
  // An unknown key tells the frames apart, whatever became of their times.
  const marked = cases.map(({ text }, index) =>
    text.replace('"data":{', `"data":{"case":${index},`),
  );
  const { open } = await serve(t, [declared, ...marked]);

  const stored = await (await open()).ask('transform_log');
  assert.deepEqual(stored.filter(isError).map(String), []);
  assert.equal(stored.length, cases.length);
  for (const format of ['json', 'glb', 'pbe']) {
    const messages = await (await open(`message_format=${format}&streams=*`)).ask('transform_log');
    assert.equal(messages.filter(isError).length, format === 'pbe' ? 1 : 0);
    const frames = messages.filter((bytes) => !isError(bytes));
    assert.equal(frames.length, cases.length);
    for (const bytes of frames) {
      const { name, text } = cases[dataOf(bytes).case] ?? { name: format };
      const got = stockGives('TIMESLICE', bytes);
      assert.ok(got, `${format}: ${name}`);
      if (!text) continue;
      const { streams } = stockParse(text);
      const lost = Object.keys(metadata.streams).filter((s) => streams[s] && !got.streams[s]);
      // Only the stream that was changed may be gone, as one with nothing to draw is.
      assert.ok(lost.length <= 1, `${format}: ${name} loses ${lost}`);
    }
  }
});

test('wherever the stock parser takes metadata, so do we', async (t) => {
  const server = await startServer(t);
  let taken = 0;
  for (const [name, data] of mutations(metadata)) {
    const text = envelope('metadata', data);
    if (!stockGives('METADATA', text)) continue;
    const response = await fetch(`${server.http}/ingest/sim`, { method: 'POST', body: text });
    assert.equal(response.status, 200, `${name}: ${await response.text()}`);
    taken++;
  }
  stockParse(declared);
  assert.ok(taken > 500, `only ${taken} cases`);
});

test("KITTI's named table rows are carried, or cost only their stream", async (t) => {
  const nodes = [{ id: 'node-0' }, { id: 'node-1', parent: 'node-0', column_values: ['1'] }];
  const set = structuredClone(update.updates[0]);
  set.ui_primitives['/table'].treetable.nodes = nodes;
  const { dir, open } = await serve(t, [declared, updateOf(set), updateOf(set)]);
  for (const query of ['', 'message_format=glb', 'streams=/table']) {
    const frames = await (await open(query)).ask('transform_log');
    const rows = frames.map((bytes) => stockParse(bytes).streams['/table'].treetable.nodes);
    assert.deepEqual(rows, [nodes, nodes]);
  }
  const [first, , error, ...rest] = await (await open('message_format=pbe')).ask('transform_log');
  assert.deepEqual([...stockParse(first).streams['/rgba'].pointCloud.positions], cloud);
  assert.match(JSON.parse(error).data.message, /\/table: .*nodes\[0\]\.id: want a number/);
  assert.deepEqual(rest, []);
  assert.match(check(dir), /warning: 2-frame.json: \/table: .*\n.*\[off-schema\]/);
});

test('colours in base64 are served, and converted to colours', async (t) => {
  const points = [{ points: cloud, colors: Buffer.from(rgba).toString('base64') }];
  const { open } = await serve(t, [declared, updateOf({ primitives: { '/rgba': { points } } })]);
  assert.ok(!(await (await open()).ask('transform_log')).some(isError));
  const [frame] = await (await open('message_format=glb')).ask('transform_log');
  assert.deepEqual([...stockParse(frame).streams['/rgba'].pointCloud.colors], rgba);
});

test('PBE without envelopes is served, and a colour that is text is named', async (t) => {
  const root = tempDir();
  const dir = join(root, 'bare');
  mkdirSync(dir);
  const writer = new writers.pbe(new FileSink(dir), { envelope: false });
  writer.writeMetadata(metadata);
  const style = { fill_color: Buffer.from('#142FF8') };
  const primitives = { '/circle': { circles: [{ base: { style }, center: [1, 2, 3] }] } };
  writer.writeMessage(0, { update_type: 'INCREMENTAL', updates: [{ timestamp: 10, primitives }] });
  writer.close();
  const server = await startServer(t, ['-d', root]);
  const session = await connect(t, `${server.ws}/bare`);
  assert.equal(stockParse(session.metadata).end_time, 11);
  const [frame] = await session.ask('transform_log');
  const [circle] = stockParse(frame).streams['/circle'].features;
  assert.deepEqual([...circle.base.style.fill_color], [0x14, 0x2f, 0xf8]);
  assert.match(check(dir), /\/circle: primitives.fill_color\n.*"#142FF8" is no colour/);
});

test('a log of only broken frames says so for any range', async (t) => {
  const { dir, open } = await serve(t, [declared, '{"type":', '{']);
  writeFileSync(join(dir, '0-frame.json'), '');
  const answer = await (await open()).ask('transform_log', {
    start_timestamp: 10,
    end_timestamp: 11,
  });
  assert.match(answer.join(), /2-frame.json is broken.*3-frame.json is broken/);
});

test("PBE keeps a table's root 0, and each cloud's id and style", async (t) => {
  const nodes = [{ id: 0 }, { id: 1, parent: 0 }];
  const points = ['a', 'b'].map((object_id, i) => ({
    base: { object_id, style: { fill_color: [i, 2, 3] } },
    points: [i, 1, 1],
  }));
  const set = {
    ui_primitives: { '/table': { treetable: { columns: [], nodes } } },
    primitives: {
      '/rgb': { points },
      '/rgba': { points: points.map(({ points }) => ({ points })) },
    },
  };
  const { open } = await serve(t, [declared, updateOf(set)]);
  const [frame] = await (await open('message_format=pbe')).ask('transform_log');
  const { streams } = stockParse(frame);
  assert.deepEqual(JSON.parse(JSON.stringify(streams['/table'].treetable.nodes)), nodes);
  assert.deepEqual([...streams['/rgba'].pointCloud.positions], [0, 1, 1, 1, 1, 1]);
  assert.deepEqual(
    dataOf(frame).updates[0].primitives['/rgb'].points.map(({ base, points }) => ({
      base: { object_id: base.object_id, style: { fill_color: [...base.style.fill_color] } },
      points: [...points],
    })),
    points,
  );
});

test('a filter passes the links and poses that place its streams', async (t) => {
  const posed = ['/vehicle_pose', '/base', '/arm', '/other'];
  const streams = Object.fromEntries(posed.map((name) => [name, { category: 'POSE' }]));
  streams['/tool'] = streams['/crate'] = { category: 'PRIMITIVE', primitive_type: 'CIRCLE' };
  const links = Object.fromEntries(
    Object.entries({ '/tool': '/arm', '/arm': '/base', '/crate': '/other' }).map(([child, to]) => [
      child,
      { target_pose: to },
    ]),
  );
  const pose = { position: [1, 0, 0], orientation: [0, 0, 0] };
  const circles = [{ center: [0, 0, 0], radius: 1 }];
  const moving = (timestamp) =>
    updateOf({
      timestamp,
      poses: Object.fromEntries(posed.map((name) => [name, pose])),
      primitives: { '/tool': { circles }, '/crate': { circles } },
    });
  const head = envelope('metadata', { version: '2.0.0', streams });
  const rest = [updateOf({ links }, 'PERSISTENT'), moving(10), moving(11)];
  const placing = ['/arm', '/base', '/vehicle_pose'];
  const keys = (object) => Object.keys(object).sort();

  const session = await (await serve(t, [head, ...rest])).open('streams=/tool');
  assert.deepEqual(keys(stockParse(session.metadata).streams), [...placing, '/tool'].sort());
  const [linked, moved] = (await session.ask('transform_log', { start_timestamp: 11 })).map(
    stockParse,
  );
  const [state] = (await session.ask('transform_point_in_time', { query_timestamp: 11 })).map(
    stockParse,
  );
  for (const { links } of [linked, state]) assert.deepEqual(keys(links), ['/arm', '/tool']);
  for (const { poses, streams } of [moved, state]) {
    assert.deepEqual([keys(poses), keys(streams)], [placing, ['/tool']]);
  }

  const server = await startServer(t);
  await push(server, 'arm', head);
  const queryParams = { streams: '/tool' };
  const { loader } = await openLiveLoader(t, `${server.ws}/arm`, { serverConfig: { queryParams } });
  await push(server, 'arm', rest.join('\n'));
  await waitFor('the last frame', () => loader.getCurrentTime() === 11);
  const { links: liveLinks, poses } = loader.getCurrentFrame();
  assert.deepEqual([keys(liveLinks), keys(poses)], [['/arm', '/tool'], placing]);
});
