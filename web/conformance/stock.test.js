// The stock React components, in Chromium, on mapped telemetry.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { launchBrowser, needsBrowser, startServer, waitFor } from './harness.js';

const source = (name) => fileURLToPath(new URL(`stock/${name}`, import.meta.url));
let bundle;

/** Opens the stock app from a port of its own, as people run it. */
async function openStockApp(t, query) {
  bundle ??= await build({
    entryPoints: [source('app.js')],
    inject: [source('globals.js')],
    define: { global: 'globalThis', 'process.env.NODE_ENV': '"production"' },
    bundle: true,
    write: false,
    logLevel: 'error',
  });
  const site = createServer((request, response) => {
    const isScript = request.url === '/app.js';
    response.setHeader('Content-Type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
    response.end(
      isScript
        ? bundle.outputFiles[0].contents
        : '<!doctype html><body style="margin:0"><script src="app.js"></script>',
    );
  }).listen(0, '127.0.0.1');
  await once(site, 'listening');
  const browser = await launchBrowser(t);
  t.after(() => site.close());
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 } });
  page.setDefaultTimeout(120_000);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(`http://127.0.0.1:${site.address().port}/?${new URLSearchParams(query)}`);
  return { page, errors };
}

/** Counts the scene's pixels that have the vehicle's orange, and the track's grey. */
async function sceneColours(page) {
  const picture = await page.locator('#scene').screenshot();
  return page.evaluate(async (base64) => {
    const image = await createImageBitmap(
      await (await fetch(`data:image/png;base64,${base64}`)).blob(),
    );
    const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, image.width, image.height);
    const count = { orange: 0, grey: 0 };
    for (let i = 0; i < data.length; i += 4) {
      const [red, green, blue] = data.subarray(i, i + 3);
      if (red > green + 40 && green > blue + 40) count.orange++;
      else if (red < 230 && blue > red && blue - red < 20) count.grey++;
    }
    return count;
  }, picture.toString('base64'));
}

async function keepScreenshot(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, name) });
}

test('LogViewer and XVIZPanel draw demo-lap', needsBrowser, async (t) => {
  const server = await startServer(t, ['--demo']);
  const { page, errors } = await openStockApp(t, [
    ['server', server.ws],
    ['log', 'demo-lap'],
    ['panel', 'Session'],
    ['panel', 'Chassis/Driver'],
  ]);
  await page.waitForFunction(() => window.log?.getCurrentFrame());

  // Far beyond the first request, so that the loader must ask again.
  const speed = await waitFor('the frame after a seek', () =>
    page.evaluate(() => {
      window.log.seek(window.log.getLogStartTime() + 200);
      return window.log.getCurrentFrame()?.streams['/telemetry/Chassis/Speed']?.[0].variable;
    }),
  );
  assert.ok(speed > 40 && speed < 300, `the speed is ${speed}`);
  await waitFor('the car and the track', async () => {
    const { orange, grey } = await sceneColours(page);
    return orange > 500 && grey > 5000;
  });
  await keepScreenshot(page, 'stock-log.png');
  // The rows have no height with react-virtualized 9.22.6, so package.json holds it back.
  assert.ok((await page.locator('[role=grid] > div').first().boundingBox()).height > 100);
  const panels = await page.locator('#panels').innerText();
  assert.match(panels, /outLap/);
  assert.match(panels, /Speed \(km\/h\)/);
  assert.deepEqual(errors, []);
});

test('the live loader and XVIZPanel follow demo-rig', needsBrowser, async (t) => {
  const server = await startServer(t, ['--demo']);
  const { page, errors } = await openStockApp(t, [
    ['server', server.ws],
    ['panel', 'Session'],
  ]);
  await page.waitForFunction(() => window.log?.getCurrentFrame());
  const joined = Date.now() / 1000;
  await page.waitForFunction((time) => window.log.getCurrentTime() > time + 1, joined);
  await keepScreenshot(page, 'stock-live.png');
  assert.match(await page.locator('#panels').innerText(), /Priority/);
  assert.deepEqual(errors, []);
});
