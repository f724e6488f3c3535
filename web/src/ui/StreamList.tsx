import { useComputed } from '@preact/signals';
import { useState } from 'preact/hooks';
import { buildTree, type Folder, treeRows } from '../data/channel-tree';
import { enumName, type Primitives } from '../protocol/messages';
import { useSession } from './hooks';
import { Icon } from './Icon';

const LONGEST_LOOK_AHEAD = 6;
/** With more streams than this, they are listed in folders. */
const FLAT_UP_TO = 12;
/** With more streams than this, the folders start closed. */
const OPEN_UP_TO = 40;

const streamsIn = ({ channels, folders }: Folder): string[] => [
  ...channels.map(({ channel }) => channel.stream),
  ...[...folders.values()].flatMap(streamsIn),
];

/** The scene's streams, to switch on and off. */
export function StreamList() {
  const { catalog, layout, player } = useSession();
  const [search, setSearch] = useState('');
  const [flipped, setFlipped] = useState<string[]>([]);
  const undeclared = useComputed(() => {
    const drawn = [...player.frame.value.entries()].filter(
      ([stream, { primitives }]) =>
        primitives && !primitives.images && !catalog.value.streams.has(stream),
    );
    return JSON.stringify(drawn.map(([stream]) => stream));
  });
  const all = [...catalog.value.drawn, ...(JSON.parse(undeclared.value) as string[])];
  const streams = all.filter((stream) => stream.toLowerCase().includes(search.toLowerCase()));
  const tree = buildTree(
    streams.map((stream) => {
      const channel = catalog.value.channel(stream);
      return all.length > FLAT_UP_TO ? channel : { ...channel, label: stream, path: [] };
    }),
  );
  const isOpen = ({ key }: Folder) =>
    search !== '' || all.length <= OPEN_UP_TO !== flipped.includes(key);
  const flip = ({ key }: Folder) =>
    setFlipped(
      flipped.includes(key) ? flipped.filter((other) => other !== key) : [...flipped, key],
    );
  const hasFutures = catalog.value.drawn.some(
    (stream) => enumName(catalog.value.streams.get(stream)?.category) === 'FUTURE_INSTANCE',
  );
  return (
    <>
      <input
        class="pane-search"
        type="search"
        aria-label="Search streams"
        placeholder="Search streams"
        value={search}
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <div class="scroll">
        <div class="list-row">
          <Switch streams={streams} label="All streams" />
          <span class="name folder">{search ? 'All that match' : 'All streams'}</span>
        </div>
        {treeRows(tree, '', isOpen).map((row) => {
          const style = { paddingLeft: `${8 + 14 * row.depth}px` };
          if ('channel' in row) {
            const { stream, label } = row.channel;
            return (
              // biome-ignore lint/a11y/noLabelWithoutControl: the switch is its control
              <label key={stream} class="list-row" title={stream} style={style}>
                <Switch streams={[stream]} label={stream} />
                <span class="name">{label}</span>
                <Count stream={stream} />
              </label>
            );
          }
          const { folder, open } = row;
          return (
            <div key={`folder ${folder.key}`} class="list-row" style={style}>
              <Switch streams={streamsIn(folder)} label={`All in ${folder.key}`} />
              <button
                type="button"
                class="row grow"
                aria-expanded={open}
                onClick={() => flip(folder)}
              >
                <span class="name folder">{folder.name}</span>
                {!open && <span class="count">{folder.count}</span>}
                <Icon name={open ? 'down' : 'right'} />
              </button>
            </div>
          );
        })}
      </div>
      {hasFutures && (
        <label class="pane-foot">
          Predict
          <input
            type="range"
            min={0}
            max={LONGEST_LOOK_AHEAD}
            step={0.1}
            value={layout.lookAhead.value}
            onInput={(event) => {
              layout.lookAhead.value = event.currentTarget.valueAsNumber;
            }}
          />
          <span class="value">{layout.lookAhead.value.toFixed(1)} s</span>
        </label>
      )}
    </>
  );
}

/** Shows or hides some streams together. */
function Switch({ streams, label }: { streams: string[]; label: string }) {
  const { layout } = useSession();
  const hidden = streams.filter((stream) => layout.hidden.value.includes(stream)).length;
  return (
    <input
      type="checkbox"
      aria-label={label}
      checked={hidden === 0}
      indeterminate={hidden > 0 && hidden < streams.length}
      onChange={() => layout.setHidden(streams, hidden === 0)}
    />
  );
}

/** The objects in a stream, or the points of its clouds. */
function countOf({ points, ...others }: Primitives): number {
  const sizes = (points ?? []).map(
    (cloud) => (cloud.points?.length ?? 0) / (Array.isArray(cloud.points?.[0]) ? 1 : 3),
  );
  return [...sizes, ...Object.values(others).map((list) => list?.length ?? 0)].reduce(
    (a, b) => a + b,
    0,
  );
}

function Count({ stream }: { stream: string }) {
  const count = countOf(useSession().player.frame.value.get(stream)?.primitives ?? {});
  return <span class="count">{count > 0 ? count.toLocaleString('en') : ''}</span>;
}
