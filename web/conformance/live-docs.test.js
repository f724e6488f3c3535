// The examples in docs/live.md are taken from the page and run.
import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { startServer, tempDir, waitFor } from './harness.js';
import { push, recorded, samplesOf, stateOf } from './live-tools.js';
import { timeOf, writeLog } from './static-tools.js';

const page = readFileSync(new URL('../../docs/live.md', import.meta.url), 'utf8');
const blocks = (language) =>
  [...page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map((m) => m[1]);

function needs(program) {
  const absent = spawnSync(program, ['--version']).error && !process.env.CI;
  return absent ? { skip: `no ${program} on PATH` } : {};
}

function run(server, program, flag, example, cwd) {
  const source = example.replaceAll('http://127.0.0.1:3000', server.http);
  assert.notEqual(source, example);
  const env = { ...process.env, no_proxy: '127.0.0.1' };
  return promisify(execFile)(program, [flag, source], { cwd, env });
}

test('the curl example', needs('curl'), async (t) => {
  const server = await startServer(t);
  await run(server, 'sh', '-ec', blocks('sh')[0]);
  const sets = await recorded(server, 'dyno');
  const values = (channel) => samplesOf(sets, channel).map(([, value]) => value);
  assert.deepEqual(values('rpm'), [1000, 2500, 4200]);
  assert.deepEqual(values('mode'), ['run', 'run', 'run']);
  assert.equal(await stateOf(server, 'dyno'), 'closed');
});

test('the curl example for XVIZ', needs('curl'), async (t) => {
  const [server, dir] = [await startServer(t), tempDir()];
  writeLog(dir, 'glb', 2);
  await run(server, 'sh', '-ec', blocks('sh')[1], dir);
  const times = (await recorded(server, 'robot')).map((set) => set.timestamp);
  assert.deepEqual(times, [timeOf(0), timeOf(1)]);
});

test('the Python sender', needs('python3'), async (t) => {
  const [server, [example]] = [await startServer(t), blocks('python')];
  assert.ok(example.trim().split('\n').length <= 10);
  await run(server, 'python3', '-c', example);
  const samples = samplesOf(await recorded(server, 'bench-2'), 'torque');
  assert.equal(samples.length, 500);
  for (const [time, torque] of samples) {
    assert.ok(Math.abs(torque - 300 - 50 * Math.sin(time)) < 1e-3, `${torque} at ${time}`);
  }
});

test('the example of a refusal', async (t) => {
  const server = await startServer(t);
  const body = '{}\n{}\n{"a":';
  const response = await fetch(`${server.http}/ingest/rig`, { method: 'POST', body });
  assert.equal(await response.text(), `${blocks('json')[0].split('\n')[1]}\n`);
});

test('the example configuration, with short times', async (t) => {
  const config = join(tempDir(), 'xvizd.yaml');
  const args = ['--config', config, '--data', tempDir()];
  const [example] = blocks('yaml');
  writeFileSync(config, example.replace('10m', '100ms'));
  let server = await startServer(t, args);
  await push(server, 'rig', [{ values: { rpm: 1 } }]);
  await waitFor('abandonment', async () => (await stateOf(server, 'rig')) === 'abandoned');
  await server.stop();
  writeFileSync(config, example.replace('30d', '100ms'));
  server = await startServer(t, args);
  await waitFor('deletion', async () => (await stateOf(server, 'rig')) === undefined);
});
