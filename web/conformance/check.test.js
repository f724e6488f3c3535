// The stock parser bears out what `xvizd check` says of it, and xvizd's own output passes.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { envelope, stockParse, writeMessages } from './codec-tools.js';
import { binary, startServer, tempDir } from './harness.js';

const trapsFile = new URL('../../cmd/xvizd/internal/check/testdata/traps.json', import.meta.url);
const traps = JSON.parse(readFileSync(trapsFile));

function check(...args) {
  return new Promise((resolve) => {
    execFile(binary, ['check', '--json', ...args], (error, stdout) =>
      resolve({ status: error?.code ?? 0, ...JSON.parse(stdout) }),
    );
  });
}

function messagesOf(trap) {
  const poses = { '/vehicle_pose': { position: [0, 0, 0] } };
  const log_info = { start_time: 1, end_time: 2 };
  return [
    envelope('metadata', { version: '2.0.0', log_info, ...trap.metadata }),
    envelope('state_update', {
      update_type: 'snapshot',
      updates: [{ timestamp: 1, poses, ...trap.set }],
    }),
  ];
}

function outcomeOf(trap) {
  try {
    const { streams } = messagesOf(trap).map(stockParse).at(-1);
    const shown = Object.values(streams).some((stream) => (stream.features ?? stream).length > 0);
    return shown ? 'draws' : 'drops';
  } catch {
    return 'throws';
  }
}

test('the stock parser treats each trap as xvizd check says', () => {
  const judged = traps.filter((trap) => trap.parser);
  assert.ok(judged.length > 15);
  assert.deepEqual(
    judged.map((trap) => `${trap.name}: ${outcomeOf(trap)}`),
    judged.map((trap) => `${trap.name}: ${trap.parser}`),
  );
});

test('a fault fails the command, and is named', async () => {
  const trap = traps.find(({ name }) => name === 'a null vertex');
  const { status, findings } = await check(
    writeMessages(tempDir(), 'log', 'json', messagesOf(trap)),
  );
  assert.equal(status, 1);
  const { place, stream, field } = findings[0];
  assert.deepEqual(
    [place, stream, field],
    ['2-frame.json', '/shape', 'updates[0].primitives.polylines[0].vertices[1]'],
  );
});

test("xvizd's own sessions have no errors in any format", async (t) => {
  const server = await startServer(t, ['--demo']);
  for (const name of ['demo-lap', 'demo-rig', 'scenario-circle']) {
    for (const format of ['json', 'glb', 'pbe']) {
      const url = `${server.ws}/${name}?message_format=${format}`;
      const { status, updates, findings } = await check('--count', '40', '--listen', '60s', url);
      assert.deepEqual(
        findings.filter(({ severity }) => severity === 'error'),
        [],
        url,
      );
      assert.deepEqual([status, updates], [0, 40], url);
    }
  }
});
