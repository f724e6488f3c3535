import type { Scalar } from '../protocol/messages';

export type Cell = Scalar | null | undefined;

/** A spreadsheet would run text that begins so as a formula. An apostrophe keeps it text. */
const FORMULA = /^[=+\-@\t\r]/;

function field(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = FORMULA.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export const toCsv = (rows: Cell[][]): string =>
  rows.map((row) => `${row.map(field).join(',')}\n`).join('');

export const heading = ({ label, unit }: { label: string; unit: string }): string =>
  unit ? `${label} (${unit})` : label;
