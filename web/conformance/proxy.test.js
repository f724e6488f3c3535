// Runs the nginx configurations of docs/operations.md in front of the server.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { openLiveLoader, openStreamLoader, startServer, tempDir, waitFor } from './harness.js';
import { openSocket } from './session-tools.js';

const nginx = ['nginx', '/usr/sbin/nginx'].find((name) => !spawnSync(name, ['-v']).error);
const needsNginx = { skip: !nginx && !process.env.CI && 'no nginx' };
const manual = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
const location = manual.match(/```nginx\n([^`]+)```/)[1];

async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

async function startNginx(t, upstream) {
  const [dir, port] = [tempDir(), await freePort()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFileSync(
    join(dir, 'nginx.conf'),
    `daemon off; master_process off; pid pid; events {}
    http { access_log off; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; ${location.replace('http://127.0.0.1:3000/', upstream)} } }`,
  );
  const child = spawn(nginx, ['-p', dir, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(child, 'exit');
  t.after(() => child.kill() && exited);
  const base = `127.0.0.1:${port}/xviz`;
  await waitFor('nginx', () => fetch(`http://${base}/healthz`).catch(() => false));
  return base;
}

for (const [how, flags, slash] of [
  ['strips the prefix', [], '/'],
  ['keeps the prefix', ['--path-prefix', '/xviz'], ''],
]) {
  test(`everything works behind an nginx that ${how}`, needsNginx, async (t) => {
    const server = await startServer(t, [
      '--demo',
      '--token',
      'key',
      '--allow-host',
      'data.example',
      ...flags,
    ]);
    const base = await startNginx(t, server.http + slash);
    const headers = { Authorization: 'Bearer key' };

    const page = await (await fetch(`http://${base}`)).text();
    for (const [, link] of page.matchAll(/(?:src|href)="([^"]+)"/g)) {
      assert.equal((await fetch(new URL(link, `http://${base}/`), { headers })).status, 200, link);
    }
    assert.equal((await fetch(`http://${base}/api/logs`)).status, 401);

    const body = `${JSON.stringify({ time: 1000, values: { rpm: 1 } })}${' '.repeat(2 << 20)}`;
    assert.equal(
      (await fetch(`http://${base}/ingest/cell/1`, { method: 'POST', headers, body })).status,
      200,
    );
    const { logs } = await (await fetch(`http://${base}/api/logs`, { headers })).json();
    assert.ok(logs.some((log) => log.name === 'cell/1'));

    const serverConfig = { queryParams: { token: 'key' } };
    const log = await openStreamLoader(t, `ws://${base}/`, { logGuid: 'demo-lap', serverConfig });
    const live = await openLiveLoader(t, `ws://${base}/demo-rig`, { serverConfig });
    await waitFor('frames', () => log.loader.getCurrentFrame() && live.loader.getCurrentFrame());
    assert.deepEqual([...log.seen.errors, ...live.seen.errors], []);

    const from = (origin) =>
      openSocket(t, `ws://${base}/cell/1?version=2.0.0`, {
        origin,
        headers: { ...headers, Host: 'data.example' },
      });
    await (await from('https://data.example')).first('xviz/metadata');
    await assert.rejects(from('https://other.example'), /403/);
  });
}
