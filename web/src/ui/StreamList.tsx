import { useComputed } from '@preact/signals';
import { useState } from 'preact/hooks';
import { enumName, type Primitives } from '../protocol/messages';
import { useSession } from './hooks';

const LONGEST_LOOK_AHEAD = 6;

/** The scene's streams, to switch on and off. */
export function StreamList() {
  const { catalog, layout, player } = useSession();
  const [search, setSearch] = useState('');
  const undeclared = useComputed(() => {
    const drawn = [...player.frame.value.entries()].filter(
      ([stream, { primitives }]) =>
        primitives && !primitives.images && !catalog.value.streams.has(stream),
    );
    return JSON.stringify(drawn.map(([stream]) => stream));
  });
  const streams = [...catalog.value.drawn, ...(JSON.parse(undeclared.value) as string[])]
    .filter((stream) => stream.toLowerCase().includes(search.toLowerCase()))
    .sort();
  const hidden = layout.hidden.value;
  const hasFutures = catalog.value.drawn.some(
    (stream) => enumName(catalog.value.streams.get(stream)?.category) === 'FUTURE_INSTANCE',
  );
  const allShown = streams.every((stream) => !hidden.includes(stream));
  const toggleAll = () => {
    const others = hidden.filter((stream) => !streams.includes(stream));
    layout.hidden.value = allShown ? [...others, ...streams] : others;
  };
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
        <label class="list-row">
          <input type="checkbox" checked={allShown} onChange={toggleAll} />
          <span class="name folder">{search ? 'All that match' : 'All streams'}</span>
        </label>
        {streams.map((stream) => (
          <label key={stream} class="list-row" title={stream}>
            <input
              type="checkbox"
              checked={!hidden.includes(stream)}
              onChange={() => layout.toggleHidden(stream)}
            />
            <span class="name">{stream}</span>
            <Count stream={stream} />
          </label>
        ))}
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
