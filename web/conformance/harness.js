// What the end-to-end tests share: a running xvizd, the real data, a browser
// and the stock loaders. Packages load on first use, so importing this is cheap.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('../..', import.meta.url));
const existing = (path) => (existsSync(path) ? path : undefined);

export const binary = process.env.XVIZD ?? join(root, 'bin', 'xvizd');
export const sharedData = existing(join(root, '..', 'shared', 'data'));
const chromium =
  process.env.CHROMIUM ??
  ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((dir) => join(dir, name)))
    .find(existsSync);

function needs(thing, reason) {
  if (thing) return {};
  if (process.env.CI) throw new Error(reason);
  return { skip: reason };
}

/** Test options that skip with a reason where the thing is absent, except in CI. */
export const needsShared = needs(sharedData, '../shared/data is absent');
export const needsBrowser = needs(chromium, 'no Chromium on PATH or in CHROMIUM');
export const needsCap = () =>
  needs(!spawnSync('prlimit', ['--version']).error, 'no prlimit on PATH');

const scratch = [];
process.on('exit', () => {
  for (const dir of scratch) rmSync(dir, { recursive: true, force: true });
});

/** Makes a folder that is removed at exit, when no server still writes to it. */
export function tempDir() {
  scratch.push(mkdtempSync(join(tmpdir(), 'xvizd-test-')));
  return scratch.at(-1);
}

/** Runs `xvizd serve` until the test ends or `stop` is called, with `memory` bytes at most. */
export async function startServer(t, args = [], { memory } = {}) {
  const defaults = [
    ...(args.includes('--port') ? [] : ['--port', '0']),
    ...(args.includes('--data') ? [] : ['--data', tempDir()]),
  ];
  const [program, ...before] = memory ? ['prlimit', `--data=${memory}`, binary] : [binary];
  const child = spawn(program, [...before, 'serve', ...defaults, ...args], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  t.after(() => stop());
  let output = '';
  child.stderr.on('data', (text) => {
    output += text;
  });
  const port = await new Promise((resolve, reject) => {
    let printed = '';
    child.stdout.on('data', (text) => {
      printed += text;
      const match = printed.match(/http:\/\/127\.0\.0\.1:(\d+)\//);
      if (match) resolve(Number(match[1]));
    });
    exited.then(() => reject(new Error(`xvizd exited: ${output}`)), reject);
  });
  const address = `127.0.0.1:${port}`;
  return { http: `http://${address}`, ws: `ws://${address}`, port, stop, log: () => output };
}

/** Polls until `check` returns something truthy, and returns that. */
export async function waitFor(what, check, seconds = 60) {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
    await sleep(20);
  }
}

/** Starts headless Chromium with software WebGL, until the test ends. */
export async function launchBrowser(t, playwright = require('playwright-core')) {
  const browser = await playwright.chromium.launch({
    executablePath: chromium,
    args: ['--use-angle=swiftshader', '--enable-unsafe-swiftshader', '--disable-quic'],
  });
  t.after(() => browser.close());
  return browser;
}

async function openLoader(t, className, serverUrl, options) {
  globalThis.requestAnimationFrame ??= (callback) => setTimeout(callback, 0);
  globalThis.cancelAnimationFrame ??= clearTimeout;
  const Loader = require('streetscape.gl')[className];
  const loader = new Loader({
    WebSocketClass: require('ws'),
    worker: false,
    ...options,
    serverConfig: { serverUrl, defaultLogLength: 30, ...options.serverConfig },
  });
  const seen = { errors: [], updates: 0, finished: 0, ready: 0 };
  loader.on('error', (_, error) => seen.errors.push(error));
  loader.on('update', () => seen.updates++);
  loader.on('finish', () => seen.finished++);
  loader.on('ready', () => seen.ready++);
  t.after(() => loader.close());
  loader.connect();
  await waitFor('metadata', () => seen.ready || seen.errors.length);
  return { loader, seen };
}

/** Connects an unmodified loader, and resolves at metadata with it and a tally of its events. */
export const openStreamLoader = (t, url, options = {}) =>
  openLoader(t, 'XVIZStreamLoader', url, { logGuid: 'unused', ...options });
export const openLiveLoader = (t, url, options = {}) =>
  openLoader(t, 'XVIZLiveLoader', url, options);
