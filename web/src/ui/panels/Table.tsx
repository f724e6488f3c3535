import type { ComponentChildren } from 'preact';
import { useVisibleRows } from '../rows';

export interface Column {
  title: string;
  /** Numbers line up on the right; the wide column takes the room that is left. */
  kind?: 'number' | 'wide';
}

interface TableProps<T> {
  label: string;
  columns: Column[];
  rows: readonly T[];
  cells(row: T): ComponentChildren[];
  current?: T;
  onChoose?(row: T): void;
}

/** A table that draws only the rows in sight. */
export function Table<T>({ label, columns, rows, cells, current, onChoose }: TableProps<T>) {
  const { first, end, scroller, above, below } = useVisibleRows(rows.length);
  const choosing = (row: T) =>
    onChoose && {
      tabIndex: 0,
      onClick: () => onChoose(row),
      onKeyDown: (event: KeyboardEvent) => event.key === 'Enter' && onChoose(row),
    };
  return (
    <div {...scroller} class="scroll">
      <table class="data" aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, kind }, index) => (
              <th key={index} class={kind}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {first > 0 && <tr style={above} />}
          {rows.slice(first, end).map((row, offset) => (
            <tr key={first + offset} aria-current={row === current} {...choosing(row)}>
              {cells(row).map((cell, index) => (
                <td
                  key={index}
                  class={columns[index]?.kind}
                  title={typeof cell === 'string' ? cell : undefined}
                >
                  {cell}
                </td>
              ))}
            </tr>
          ))}
          {end < rows.length && <tr style={below} />}
        </tbody>
      </table>
    </div>
  );
}
