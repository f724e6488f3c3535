import type { TreeTable } from '../protocol/messages';
import { groupBy } from './group-by';

/** A table's rows, keyed by their columns' titles. */
export function namedRows({ columns = [], nodes = [] }: TreeTable): Record<string, string>[] {
  return nodes.map(({ column_values = [] }) =>
    Object.fromEntries(
      columns.map((column, index) => [column.display_text, String(column_values[index] ?? '')]),
    ),
  );
}

export interface OutlineRow {
  id: number;
  depth: number;
  cells: string[];
  hasChildren: boolean;
}

/** A tree table's rows, each after its parent, less those under a collapsed one. */
export function outlineRows(table: TreeTable, collapsed: ReadonlySet<number>): OutlineRow[] {
  const nodes = table.nodes ?? [];
  const ids = new Set(nodes.map(({ id }) => id ?? 0));
  const children = groupBy(nodes, ({ id, parent }) =>
    parent !== undefined && parent !== (id ?? 0) && ids.has(parent) ? parent : undefined,
  );
  const rows: OutlineRow[] = [];
  const list = (parent: number | undefined, depth: number) => {
    const siblings = children.get(parent) ?? [];
    // Repeated ids must not list the same children for ever.
    children.delete(parent);
    for (const { id = 0, column_values = [] } of siblings) {
      rows.push({ id, depth, cells: column_values.map(String), hasChildren: children.has(id) });
      if (!collapsed.has(id)) list(id, depth + 1);
    }
  };
  list(undefined, 0);
  return rows;
}
