import assert from 'node:assert/strict';
import { test } from 'node:test';
import { needsBrowser, startServer } from '../../conformance/harness.js';
import {
  areNear,
  button,
  chart,
  clock,
  eventually,
  finish,
  launch,
  placeIn,
  push,
  rowsOf,
  sampled,
  shows,
  visit,
} from './viewer.js';

const DBC = `VERSION ""
BO_ 256 Engine: 2 ECU
 SG_ Speed : 0|16@1+ (0.25,0) [0|16000] "rpm" Vector__XXX
`;
/** 0x1F40 and 0x2EE0 quarters of a revolution a minute. */
const CANDUMP = '(1700000000.000000) can0 100#401F\n(1700000001.000000) can0 100#E02E\n';

async function drop(page, files) {
  const dataTransfer = await page.evaluateHandle((files) => {
    const transfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) transfer.items.add(new File([text], name));
    return transfer;
  }, files);
  await page.dispatchEvent('.page', 'drop', { dataTransfer });
}

test('sharing files and notes', needsBrowser, async (t) => {
  const [browser, server] = await Promise.all([launch(t), startServer(t)]);

  await t.test('a dropped file opens, and never replaces another', async (t) => {
    const page = await visit(t, browser, server.http);
    const reach = (name) => chart(page, name).locator('.reach');
    await drop(page, { 'run #1.csv': 'time,flow\n0,1\n1,5\n' });
    await shows(reach('flow'), 'min 1 max 5');

    await drop(page, { 'run #1.csv': 'time,flow\n0,2\n1,9\n' });
    await button(page, 'Keep both').click();
    await shows(reach('flow'), 'min 2 max 9');
    await shows(page.getByRole('heading', { level: 1 }), /run #1-2\.csv$/);

    await drop(page, { 'drive.log': CANDUMP, 'car.dbc': DBC });
    await shows(reach('Speed'), 'min 2000 max 3000');
    await drop(page, { 'drive.log': CANDUMP, 'car.dbc': DBC.replace('0.25', '0.5') });
    await button(page, 'Keep both').click();
    await shows(reach('Speed'), 'min 4000 max 6000');

    await drop(page, { 'photo.xyz': '\0\0\0\0' });
    await shows(page.getByRole('dialog').getByRole('alert'), /\w/);
    await page.goto(`${server.http}/?again#/?log=uploads/run %231.csv`);
    await shows(reach('flow'), 'min 1 max 5');
  });

  await t.test(
    'an upload shows its progress until it is answered, and can be given up',
    async (t) => {
      const page = await visit(t, browser, server.http);
      await page.route('**/api/files/*', () => {});
      const file = { name: 'slow.csv', mimeType: 'text/csv', buffer: Buffer.from('time,a\n0,1\n') };
      await page.locator('[type=file]').setInputFiles(file);
      await page.getByRole('progressbar', { name: 'slow.csv' }).waitFor();
      await Promise.all([page.waitForEvent('requestfailed'), button(page, 'Close').click()]);
    },
  );

  await t.test('notes and events lie on the charts, and everyone sees the notes', async (t) => {
    const samples = sampled(100, 1, (time) => ({ time: 1e9 + time, values: { flow: time } }));
    await push(server, 'rig', [...samples, { time: 1e9 + 75, event: 'Valve opened' }]);
    await finish(server, 'rig');
    const page = await visit(t, browser, `${server.http}/#/?log=rig&t=20&mark=50`);
    const colleague = await visit(t, browser, `${server.http}/#/?log=rig`);
    const place = (kind) =>
      placeIn(chart(colleague, 'flow'), colleague.locator(`.${kind} .extent`));
    await eventually(() => place('event'), areNear([0.75, 0.75], 0.01));

    await button(page, 'Write a note').click();
    await page.getByLabel('Author').fill('day shift');
    await page.getByLabel('Text').fill('<b>Surge</b> here');
    await page.keyboard.press('Enter');
    await eventually(() => place('note'), areNear([0.2, 0.5], 0.01));
    const { notes } = await (await fetch(`${server.http}/api/notes?log=rig`)).json();
    assert.deepEqual(
      notes.map(({ time, end_time }) => [time - 1e9, end_time - 1e9]),
      [[20, 50]],
    );

    await button(colleague, 'Notes').click();
    const table = colleague.getByRole('table', { name: 'Notes' });
    await eventually(() => rowsOf(table), [['0:20.000', '<b>Surge</b> here', 'day shift', '']]);
    await table.getByText('Surge').click();
    await shows(clock(colleague), '0:20.000');
    await button(colleague, 'Open the note').click();
    await colleague.getByLabel('Text').fill('Pump surge');
    await button(colleague, 'Save').click();
    await button(page, 'Pump surge').click();
    await button(page, 'Delete').click();
    await eventually(() => colleague.locator('.note').count(), 0);
  });
});
