import type { ComponentType } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { outlineRows } from '../../data/table';
import { type Component, enumName, valueList } from '../../protocol/messages';
import { optionAt, patchAt } from '../../protocol/options';
import { Stack } from '../charts/Stack';
import { TimeChart, timeAxis } from '../charts/TimeChart';
import { useIsOnScreen, useSession } from '../hooks';
import { IconButton } from '../Icon';
import { useContents } from './contents';
import { Table } from './Table';
import { VariablePlot } from './VariablePlot';
import { Video } from './Video';

interface Props {
  component: Component;
}

/** More lines than this in one chart cannot be told apart. */
const LINES_PER_CHART = 8;

const KINDS = new Map<string, ComponentType<Props>>([
  ['METRIC', Metric],
  ['PLOT', VariablePlot],
  ['TABLE', StreamTable],
  ['TREETABLE', StreamTable],
  ['VIDEO', Video],
  ['SELECT', Select],
]);

/** A part of the log's ui_config. */
export function Declared({ component }: Props) {
  const { type, title, description, children, layout } = component;
  if (children) {
    return (
      <div class={enumName(layout) === 'HORIZONTAL' ? 'container horizontal' : 'container'}>
        {children.map((child, index) => (
          <Declared key={index} component={child} />
        ))}
      </div>
    );
  }
  const Kind = KINDS.get(enumName(type));
  return (
    <section class="declared" aria-label={title}>
      {title && <h3 title={description}>{title}</h3>}
      {Kind ? (
        <Kind component={component} />
      ) : (
        <p class="hint">The viewer has no component of type {String(type)}.</p>
      )}
    </section>
  );
}

function Metric({ component }: Props) {
  const { catalog } = useSession();
  const streams = Object.values(component.streams ?? []).map((stream) =>
    catalog.value.resolve(stream),
  );
  const starts = streams.map((_, index) => index).filter((index) => index % LINES_PER_CHART === 0);
  return (
    <>
      {starts.map((start) => (
        <MetricChart key={start} streams={streams.slice(start, start + LINES_PER_CHART)} />
      ))}
    </>
  );
}

/** A panel may hold thousands of these, so only those in sight fetch and draw. */
function MetricChart({ streams }: { streams: string[] }) {
  const session = useSession();
  const box = useRef<HTMLDivElement>(null);
  const axis = useIsOnScreen(box) && timeAxis(session);
  return (
    <div ref={box} class="small-chart">
      {axis && (
        <Stack axis={axis}>
          {(grid) => (
            <figure class="chart">
              <TimeChart streams={streams} firstColor={0} axis={axis} grid={grid} />
            </figure>
          )}
        </Stack>
      )}
    </div>
  );
}

function StreamTable({ component }: Props) {
  const [collapsed, setCollapsed] = useState<ReadonlySet<number>>(new Set());
  const table = useContents([component.stream])[0]?.table;
  if (!table) return <p class="hint">No rows at this time.</p>;
  const flip = (id: number) => {
    const next = new Set(collapsed);
    if (!next.delete(id)) next.add(id);
    setCollapsed(next);
  };
  const columns = (table.columns ?? []).map(({ display_text = '', type, unit }) => ({
    title: unit ? `${display_text} (${unit})` : display_text,
    kind: ['INT32', 'DOUBLE'].includes(enumName(type)) ? ('number' as const) : undefined,
  }));
  const rows = outlineRows(table, collapsed);
  const isTree = rows.some(({ hasChildren }) => hasChildren);
  const withId = component.displayObjectId === true;
  return (
    <Table
      label={component.title ?? 'Table'}
      columns={withId ? [...columns, { title: 'Id', kind: 'number' }] : columns}
      rows={rows}
      cells={({ id, depth, hasChildren, cells }) => [
        isTree ? (
          <span class="branch" style={{ paddingLeft: `${14 * depth + (hasChildren ? 0 : 20)}px` }}>
            {hasChildren && (
              <IconButton
                icon={collapsed.has(id) ? 'right' : 'down'}
                label={`${collapsed.has(id) ? 'Expand' : 'Collapse'} ${cells[0]}`}
                onClick={() => flip(id)}
              />
            )}
            {cells[0]}
          </span>
        ) : (
          cells[0]
        ),
        ...columns.slice(1).map((_, index) => cells[index + 1]),
        ...(withId ? [id] : []),
      ]}
    />
  );
}

function Select({ component }: Props) {
  const session = useSession();
  const [content] = useContents([component.stream]);
  const choices = (content?.variables ?? []).flatMap(({ values }) => Array.from(valueList(values)));
  const target = component.onchange?.target ?? '';
  const chosen = optionAt(session.optionsInForce.value, target);
  const index = choices.findIndex((choice) => String(choice) === String(chosen));
  return (
    <select
      aria-label={component.title}
      value={index}
      disabled={choices.length === 0}
      onChange={({ currentTarget }) => {
        const choice = choices[Number(currentTarget.value)];
        // It shows the new choice once the server has accepted it.
        currentTarget.value = String(index);
        session.reconfigure(patchAt(target, choice));
      }}
    >
      {index < 0 && (
        <option value={-1} disabled>
          {chosen === undefined ? 'Choose…' : String(chosen)}
        </option>
      )}
      {choices.map((choice, place) => (
        <option key={place} value={place}>
          {String(choice)}
        </option>
      ))}
    </select>
  );
}
