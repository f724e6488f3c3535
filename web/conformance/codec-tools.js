// What the tests of the codecs and of `xvizd check` share.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { tempDir } from './harness.js';

const require = createRequire(import.meta.url);
const { parseXVIZMessageSync } = require('@xviz/parser');

export const envelope = (type, data) => JSON.stringify({ type: `xviz/${type}`, data });

/** Writes metadata and updates as a log without an index, which appears all at once. */
export function writeMessages(root, name, extension, messages) {
  const draft = join(tempDir(), name);
  mkdirSync(draft);
  for (const [i, message] of messages.entries()) {
    writeFileSync(join(draft, `${i + 1}-frame.${extension}`), message);
  }
  renameSync(draft, join(root, name));
  return join(root, name);
}

/** Returns what the stock parser makes of a message, or throws what it reports. */
export function stockParse(message) {
  let result;
  const fail = (error) => {
    throw error;
  };
  const keep = (parsed) => {
    result = parsed;
  };
  parseXVIZMessageSync(message, keep, fail, {});
  if (result.type === 'INCOMPLETE') throw new Error(result.message);
  return result;
}
