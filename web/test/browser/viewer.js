// Drives the viewer as a user would, and asks the server directly for the right answers.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import playwright from 'playwright-core';
import WebSocket from 'ws';
import { launchBrowser, tempDir, waitFor } from '../../conformance/harness.js';

/** Seconds. */
const PATIENCE = 120;

export const launch = (t) => launchBrowser(t, playwright);

function switchOffWebGl() {
  const { getContext } = HTMLCanvasElement.prototype;
  HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
    return kind === 'webgl2' ? null : getContext.call(this, kind, ...rest);
  };
}

/**
 * Opens a page that fails the test if it throws, breaks the CSP or asks anything of another host.
 * Software WebGL takes seconds to start, so only tests of the `scene` have it.
 */
export async function visit(t, browser, url, { scene = false, ...options } = {}) {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    timezoneId: 'UTC',
    permissions: ['clipboard-read', 'clipboard-write'],
    ...options,
  });
  context.setDefaultTimeout(1000 * PATIENCE);
  if (!scene) await context.addInitScript(switchOffWebGl);
  await context.addInitScript(recordCanvasText);
  const page = await context.newPage();
  const faults = [];
  page.sent = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('console', (message) => {
    if (/Content.Security.Policy/i.test(message.text())) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(request.url());
  });
  page.on('websocket', (socket) => {
    socket.on('framesent', ({ payload }) => page.sent.push(JSON.parse(payload)));
  });
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  return page;
}

/** Waits until `read` gives what is expected: a value, a pattern, or a test to pass. */
export async function eventually(read, expected) {
  let last;
  const fits = () => {
    if (expected instanceof RegExp) return expected.test(last);
    return typeof expected === 'function' ? expected(last) : isDeepStrictEqual(last, expected);
  };
  try {
    await waitFor(
      'the page',
      async () => {
        last = await read();
        return fits();
      },
      PATIENCE,
    );
  } catch (cause) {
    const wanted =
      expected instanceof Object && !Array.isArray(expected) ? expected : JSON.stringify(expected);
    throw new Error(`expected ${wanted}, but saw ${JSON.stringify(last)}`, { cause });
  }
  return last;
}

export const shows = (locator, expected) =>
  eventually(async () => (await locator.allTextContents()).join('|'), expected);

/** Waits for a number that is the expected one, as far as its digits go. */
export const showsNumber = (locator, expected) =>
  shows(locator, (text) => {
    const decimals = text.split('.')[1]?.length ?? 0;
    return (
      text !== '' &&
      Math.abs(Number(text) - expected) <=
        Math.min(0.501 * 10 ** -decimals, 1e-4 * Math.abs(expected) + 1e-4)
    );
  });

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const chart = (page, name) => page.getByRole('figure', { name, exact: true });
export const notices = (page) => page.locator('.notices li');
export const clock = (page) => page.getByRole('timer');
export const secondsOf = (text) =>
  text.split(':').reduce((sum, part) => 60 * sum + Number(part), 0);
export const timeShown = async (page) => secondsOf(await clock(page).textContent());
export const clipboard = (page) => page.evaluate(() => navigator.clipboard.readText());

export const rowsOf = (table) =>
  table
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

/** A chart is a pixel wide until it has been measured. */
const laidOut = (locator) =>
  eventually(
    () => locator.boundingBox(),
    (box) => box?.width > 50,
  );

export async function dragAcross(page, locator, from, to) {
  const { x, y, width, height } = await laidOut(locator);
  await page.mouse.move(x + from * width, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + height / 2, { steps: 4 });
  await page.mouse.up();
}

/** The point at some fraction across an element, half way down. */
export async function pointAcross(locator, fraction) {
  const { x, y, width, height } = await laidOut(locator);
  return [x + fraction * width, y + height / 2];
}

export const figureNames = (page) =>
  page.getByRole('figure').evaluateAll((all) => all.map((one) => one.ariaLabel));

/** The numbers in some text. */
export const numbersIn = (text) =>
  (text.replaceAll('−', '-').match(/-?\d[\d,]*\.?\d*(e[-+]\d+)?/g) ?? []).map((number) =>
    Number(number.replaceAll(',', '')),
  );

/** Whether numbers are the expected ones, to the five digits that the page shows. */
export const areNear =
  (expected, tolerance = 1e-4) =>
  (numbers) =>
    numbers.length === expected.length &&
    numbers.every(
      (number, index) =>
        Math.abs(number - expected[index]) <= tolerance * Math.max(1, Math.abs(expected[index])),
    );

export const showsNumbers = (locator, expected, tolerance) =>
  eventually(
    async () => numbersIn((await locator.allTextContents()).join('|')),
    areNear(expected, tolerance),
  );

/** Notes the text that each canvas was last drawn with, as axes are not in the page's own. */
function recordCanvasText() {
  const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
  Object.assign(CanvasRenderingContext2D.prototype, {
    clearRect(...area) {
      this.canvas.texts = [];
      clearRect.apply(this, area);
    },
    fillText(text, x, y) {
      this.canvas.texts?.push({ text: String(text), right: x > this.canvas.width / 2 });
      fillText.call(this, text, x, y);
    },
  });
}

/** The labels of a chart's left or right axis, from the foot up. */
export const axisLabels = (figure, side = 'left') =>
  figure
    .locator('canvas')
    .evaluate(
      ({ texts = [] }, wanted) =>
        texts.filter(({ right }) => right === wanted).map(({ text }) => text),
      side === 'right',
    );

/** Clicks something, and returns the file that it saves. */
export async function downloaded(page, locator) {
  const [download] = await Promise.all([page.waitForEvent('download'), locator.click()]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}

export async function exported(page, format) {
  await button(page, 'Export').click();
  return downloaded(page, button(page, format));
}

export const csvRows = ({ bytes }) =>
  String(bytes)
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));

/** Makes a folder of CSV files, each given as its header and its rows. */
export function csvFolder(files) {
  const dir = tempDir();
  for (const [name, [header, rows]] of Object.entries(files)) {
    writeFileSync(join(dir, name), [header, ...rows].join('\n'));
  }
  return dir;
}

/** Calls `row` with each time from 0 to `seconds`. */
export const sampled = (seconds, rate, row) =>
  Array.from({ length: Math.round(seconds * rate) + 1 }, (_, index) => row(index / rate, index));

/** The colours on screen at some points of the page, as hex. */
export async function colorsAt(page, points) {
  const png = (await page.screenshot()).toString('base64');
  return page.evaluate(
    async ([png, points]) => {
      const image = await createImageBitmap(
        new Blob([Uint8Array.from(atob(png), (c) => c.charCodeAt(0))]),
      );
      const canvas = new OffscreenCanvas(image.width, image.height).getContext('2d');
      canvas.drawImage(image, 0, 0);
      const hex = (bytes) => [...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join('');
      return points.map(({ x, y }) => `#${hex(canvas.getImageData(x, y, 1, 1).data.slice(0, 3))}`);
    },
    [png, points],
  );
}

/** Whether a chart has a line at each of some fractions of its width. */
export function inkAt(figure, fractions) {
  return figure.evaluate((element, fractions) => {
    const [canvas, area] = [element.querySelector('canvas'), element.querySelector('.u-over')];
    return fractions.map((fraction) => {
      const x = area.offsetLeft + fraction * area.offsetWidth;
      const { data } = canvas.getContext('2d').getImageData(x - 1, 0, 3, canvas.height);
      // Lines are coloured, and the grid is grey.
      return data.some(
        (red, at) => at % 4 === 0 && data[at + 3] > 60 && Math.abs(red - data[at + 2]) > 80,
      );
    });
  }, fractions);
}

/** Reads a log's metadata and updates, with no viewer involved. */
export async function readLog(server, log, { from = 0, to = from, ...options } = {}) {
  const query = new URLSearchParams({ log, version: '2.0.0', ...options });
  const socket = new WebSocket(`${server.ws}/?${query}`);
  const metadata = JSON.parse((await once(socket, 'message'))[0]).data;
  const start = metadata.log_info.start_time;
  const sets = [];
  const request = { id: '1', start_timestamp: start + from, end_timestamp: start + to };
  socket.send(JSON.stringify({ type: 'xviz/transform_log', data: request }));
  await new Promise((resolve, reject) => {
    socket.on('message', (text) => {
      const { type, data } = JSON.parse(text);
      if (type === 'xviz/state_update') sets.push(...data.updates);
      else if (type === 'xviz/error') reject(new Error(data.message));
      else resolve();
    });
  });
  socket.close();
  return { metadata, start, sets };
}

/** Every sample of one channel, with times in seconds since the log's start. */
export async function readSamples(server, log, stream, from, to) {
  const { start, sets } = await readLog(server, log, {
    from,
    to,
    streams: stream,
    samples: 'all',
    rate: 1,
  });
  const entries = sets.flatMap((set) => set.time_series ?? []);
  return entries.map(({ timestamp, values }) => ({
    time: timestamp - start,
    value: values.doubles[0],
  }));
}

export async function push(server, name, lines) {
  const body = lines.map((line) => JSON.stringify(line)).join('\n');
  const response = await fetch(`${server.http}/ingest/${encodeURIComponent(name)}`, {
    method: 'POST',
    body,
  });
  assert.equal(response.status, 200, await response.text());
}

export async function finish(server, name) {
  const response = await fetch(`${server.http}/ingest/${encodeURIComponent(name)}`, {
    method: 'DELETE',
  });
  assert.ok(response.ok, await response.text());
}

/** Where a mark begins and ends on a chart, as fractions of its width. */
export async function placeIn(figure, mark) {
  const [area, { x, width }] = await Promise.all([
    figure.locator('.u-over').boundingBox(),
    mark.boundingBox(),
  ]);
  return [x, x + width].map((edge) => (edge - area.x) / area.width);
}
