import { useMemo, useState } from 'preact/hooks';
import { type Channel, derivedStream } from '../data/catalog';
import { buildTree, type Folder, type TreeRow, treeRows } from '../data/channel-tree';
import { clamp } from '../data/range';
import { seriesColor } from '../state/theme';
import { EditFormula } from './EditFormula';
import { useInterest, useSession } from './hooks';
import { Icon, IconButton } from './Icon';
import { useVisibleRows } from './rows';
import { Value } from './Value';

/** With more channels than this, folders start closed. */
const OPEN_UP_TO = 200;
export const CHANNEL_DRAG = 'application/x-xvizd-channel';

export function ChannelTree() {
  const { catalog, layout, shown, openFormula } = useSession();
  const { channels, isTelemetry } = catalog.value;
  const formulas = layout.formulas.value;
  const [search, setSearch] = useState('');
  const [flipped, setFlipped] = useState<ReadonlySet<string>>(new Set());
  const [active, setActive] = useState(0);
  const tree = useMemo(() => {
    // A formula that does not work on this log is listed too, so that it can be mended.
    const broken = Object.keys(isTelemetry ? formulas : {})
      .map(derivedStream)
      .filter((stream) => !channels.has(stream));
    return buildTree([
      ...channels.values(),
      ...broken.map((stream) => catalog.value.channel(stream)),
    ]);
  }, [channels, formulas]);
  const rows = useMemo(
    () => treeRows(tree, search, ({ key }) => tree.count <= OPEN_UP_TO !== flipped.has(key)),
    [tree, search, flipped],
  );
  const { first, end, scroller, above, below, reveal } = useVisibleRows(rows.length);
  const visible = rows.slice(first, end);
  useInterest(
    shown,
    visible.flatMap((row) => ('channel' in row ? [row.channel.stream] : [])),
  );

  const flip = ({ key }: Folder) => {
    const next = new Set(flipped);
    if (!next.delete(key)) next.add(key);
    setFlipped(next);
  };
  const choose = (row: TreeRow | undefined, overlay: boolean) => {
    if (!row) return;
    if ('folder' in row) flip(row.folder);
    else if (overlay) layout.overlay(row.channel.stream);
    else layout.toggleChart(row.channel.stream);
  };
  const moveTo = (wanted: number) => {
    const index = clamp(wanted, 0, rows.length - 1);
    setActive(index);
    reveal(index);
  };
  const onTreeKey = (event: KeyboardEvent) => {
    const row = rows[active];
    if (event.ctrlKey || event.metaKey) return;
    if (event.key === 'ArrowDown') moveTo(active + 1);
    else if (event.key === 'ArrowUp') moveTo(active - 1);
    else if (event.key === 'Enter') choose(row, event.shiftKey);
    else if (event.key === 'r' && row && 'channel' in row) layout.toggleReadout(row.channel.stream);
    else return;
    event.preventDefault();
  };
  const onSearchKey = (event: KeyboardEvent) => {
    const match = rows.findIndex((row) => 'channel' in row);
    if (event.key === 'Enter') choose(rows[match], event.shiftKey);
    if (event.key !== 'ArrowDown') return;
    event.preventDefault();
    moveTo(match);
    scroller.ref.current?.focus();
  };

  return (
    <>
      <div class="pane-search row tight">
        <input
          id="channel-search"
          class="grow"
          type="search"
          aria-label="Search channels"
          placeholder={`Search ${tree.count.toLocaleString('en')} channel${tree.count === 1 ? '' : 's'}`}
          value={search}
          onKeyDown={onSearchKey}
          onInput={(event) => {
            setSearch(event.currentTarget.value);
            moveTo(0);
          }}
        />
        {isTelemetry && (
          <IconButton
            icon="maths"
            label="New maths channel"
            onClick={() => {
              openFormula.value = '';
            }}
          />
        )}
      </div>
      <div
        {...scroller}
        class="scroll tree"
        role="tree"
        tabIndex={0}
        aria-label="Channels"
        aria-multiselectable
        aria-activedescendant={
          active >= first && active < end ? `channel-row-${active}` : undefined
        }
        onKeyDown={onTreeKey}
      >
        <div style={above} />
        {visible.map((row, offset) => (
          <Row
            key={'folder' in row ? `folder ${row.folder.key}` : row.channel.stream}
            row={row}
            index={first + offset}
            active={first + offset === active}
            onChoose={(overlay) => {
              setActive(first + offset);
              choose(row, overlay);
            }}
          />
        ))}
        <div style={below} />
        {rows.length === 0 && (
          <p class="hint">{search ? 'No channel matches.' : 'No channels yet.'}</p>
        )}
      </div>
    </>
  );
}

interface RowProps {
  row: TreeRow;
  index: number;
  active: boolean;
  onChoose(overlay: boolean): void;
}

function Row({ row, index, active, onChoose }: RowProps) {
  const { layout } = useSession();
  const common = {
    id: `channel-row-${index}`,
    class: active ? 'list-row active' : 'list-row',
    style: { paddingLeft: `${8 + 10 * row.depth}px` },
    'aria-level': row.depth + 1,
    onClick: (event: MouseEvent) => onChoose(event.shiftKey),
  };
  if ('folder' in row) {
    return (
      // biome-ignore lint/a11y/useFocusableInteractive: the tree holds the focus
      <div {...common} role="treeitem" aria-expanded={row.open}>
        <Icon name={row.open ? 'down' : 'right'} />
        <span class="name folder">{row.folder.name}</span>
        <span class="unit">{row.open ? '' : row.folder.count}</span>
      </div>
    );
  }
  const { channel } = row;
  const place = layout.charts.value.flat().indexOf(channel.stream);
  return (
    // biome-ignore lint/a11y/useFocusableInteractive: the tree holds the focus
    <div
      {...common}
      role="treeitem"
      aria-selected={place >= 0}
      title={channel.description || channel.stream}
      draggable
      onDragStart={(event) => event.dataTransfer?.setData(CHANNEL_DRAG, channel.stream)}
    >
      <span class="tick" style={place >= 0 ? { background: seriesColor(place) } : undefined} />
      <span class="name">{channel.label}</span>
      <Value channel={channel} />
      <span class="unit">{channel.unit}</span>
      <Actions channel={channel} />
    </div>
  );
}

function Actions({ channel }: { channel: Channel }) {
  const { layout } = useSession();
  return (
    <span class="row-actions" role="none" onClick={(event) => event.stopPropagation()}>
      <EditFormula stream={channel.stream} />
      <IconButton
        icon="overlay"
        label="Add to the last chart"
        tabIndex={-1}
        onClick={() => layout.overlay(channel.stream)}
      />
      <IconButton
        icon="gauge"
        label="Large readout"
        tabIndex={-1}
        pressed={layout.readouts.value.includes(channel.stream)}
        onClick={() => layout.toggleReadout(channel.stream)}
      />
    </span>
  );
}
