import { type Catalog, components, type Panel } from '../../data/catalog';
import { Choice } from '../Choice';
import { useSession } from '../hooks';
import { Declared } from './Declared';
import { Details } from './Details';
import { Events, Laps, Notes } from './Marks';

/** The log's own panels, and one for any cameras that they leave out. */
function panelsOf({ panels, cameras }: Catalog): Panel[] {
  const placed = panels.flatMap(({ root }) =>
    [...components(root)].flatMap((part) => part.cameras ?? []),
  );
  const others = cameras.filter((camera) => !placed.includes(camera));
  return others.length > 0
    ? [...panels, { name: 'Cameras', root: { type: 'VIDEO', cameras: others } }]
    : panels;
}

export function Inspector() {
  const { catalog, layout, marks, annotations } = useSession();
  const panels = panelsOf(catalog.value);
  const hasCameras = catalog.value.cameras.length > 0;
  const tabs = [
    hasCameras && 'panels',
    marks.laps.value.length > 0 && 'laps',
    marks.events.value.length > 0 && 'events',
    annotations.noteList.value.notes.length > 0 && 'notes',
    !hasCameras && !catalog.value.isTelemetry && panels.length > 0 && 'panels',
    'details',
    !hasCameras && catalog.value.isTelemetry && panels.length > 0 && 'panels',
  ].filter((tab) => tab !== false);
  const tab = tabs.includes(layout.tab.value) ? layout.tab.value : (tabs[0] as string);
  return (
    <aside class="pane" aria-label="About the log">
      <Choice
        label="About the log"
        look="tabs"
        options={tabs}
        chosen={tab}
        onChoose={(chosen) => {
          layout.tab.value = chosen;
        }}
      />
      {tab === 'laps' && <Laps />}
      {tab === 'events' && <Events />}
      {tab === 'notes' && <Notes />}
      {tab === 'panels' && <Panels panels={panels} />}
      {tab === 'details' && <Details />}
    </aside>
  );
}

function Panels({ panels }: { panels: Panel[] }) {
  const { layout } = useSession();
  const panel = panels.find(({ name }) => name === layout.panel.value) ?? (panels[0] as Panel);
  return (
    <>
      {panels.length > 1 && (
        <select
          class="pane-search"
          aria-label="Panel"
          value={panel.name}
          onChange={(event) => {
            layout.panel.value = event.currentTarget.value;
          }}
        >
          {panels.map(({ name }) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      )}
      <div class="scroll">
        <Declared key={panel.name} component={panel.root} />
      </div>
    </>
  );
}
