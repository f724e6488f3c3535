import { effect } from '@preact/signals';
import { useEffect, useState } from 'preact/hooks';
import { formatLink } from '../state/route';
import type { Session } from '../state/session';
import { AlarmBanner } from './AlarmBanner';
import { Analyse } from './analysis/Analyse';
import { ChannelTree } from './ChannelTree';
import { Choice } from './Choice';
import { Charts } from './charts/Charts';
import { Compare } from './charts/Compare';
import { useSession } from './hooks';
import { IconButton } from './Icon';
import { Inspector } from './panels/Inspector';
import { Readouts, Wall } from './Readouts';
import { Scene } from './Scene';
import { SessionBar } from './SessionBar';
import { Split } from './Split';
import { StreamList } from './StreamList';
import { Transport } from './Transport';

/** Browsers limit how often the address may change. */
const ADDRESS_MS = 400;
/** Pixels of window below which the sidebar starts closed. */
const NARROW = 900;

function keepAddress(session: Session): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const write = () => {
    timer = undefined;
    history.replaceState(null, '', formatLink(session.link()));
  };
  const dispose = effect(() => {
    session.link();
    timer ??= setTimeout(write, ADDRESS_MS);
  });
  const stop = () => {
    dispose();
    clearTimeout(timer);
    removeEventListener('popstate', stop);
  };
  // Leaving is known before this page is taken down, and a late write would undo it.
  addEventListener('popstate', stop);
  return stop;
}

type Side = 'channels' | 'streams';

export function Workspace() {
  const session = useSession();
  const { hasScene, sceneLeads, channels } = session.catalog.value;
  const [side, setSide] = useState<Side>(sceneLeads ? 'streams' : 'channels');
  const [sidebarOpen, setSidebarOpen] = useState(innerWidth >= NARROW);
  useEffect(() => keepAddress(session), [session]);
  useEffect(() => {
    document.title = `${session.title} · xvizd`;
  }, [session.title]);

  const search = () => {
    setSidebarOpen(true);
    setSide('channels');
    setTimeout(() => document.getElementById('channel-search')?.focus());
  };
  const sides: Side[] = !hasScene
    ? ['channels']
    : sceneLeads && channels.size === 0
      ? ['streams']
      : ['channels', 'streams'];
  const shownSide = sides.includes(side) ? side : (sides[0] as Side);
  const sidebar = (
    <nav class="pane" aria-label="Data">
      <Choice<Side>
        label="Sidebar"
        look="tabs"
        options={sides}
        chosen={shownSide}
        onChoose={setSide}
      />
      {shownSide === 'channels' ? <ChannelTree /> : <StreamList />}
    </nav>
  );
  const isWall = session.layout.mode.value === 'wall';
  return (
    <div class={isWall ? 'page workspace on-wall' : 'page workspace'}>
      <SessionBar
        sidebarOpen={sidebarOpen}
        onToggleSidebar={() => setSidebarOpen(!sidebarOpen)}
        onSearch={search}
      />
      <AlarmBanner alarms={session.annotations.raised.value} />
      <Notices />
      <main>
        <Split
          name="the sidebar"
          direction="row"
          share={0.18}
          first={sidebarOpen && !isWall && sidebar}
          second={<div class="views">{isWall ? <Wall /> : <Views />}</div>}
        />
      </main>
      {!isWall && <Transport />}
    </div>
  );
}

/** Whatever a log has most of gets the middle of the page. */
function Views() {
  const { catalog, layout } = useSession();
  const { hasScene, sceneLeads } = catalog.value;
  const mode = layout.mode.value;
  const charts = (
    <div class="pane lead">
      <Readouts />
      {mode === 'compare' ? <Compare /> : mode === 'analyse' ? <Analyse /> : <Charts />}
    </div>
  );
  if (sceneLeads) {
    const hasCharts =
      mode !== 'review' || layout.charts.value.length + layout.readouts.value.length > 0;
    const middle = (
      <Split
        name="the scene"
        direction="column"
        share={0.62}
        first={<Scene />}
        second={hasCharts && charts}
      />
    );
    return (
      <Split name="the panels" direction="row" share={0.7} first={middle} second={<Inspector />} />
    );
  }
  const right = (
    <Split
      name="the map"
      direction="column"
      share={0.52}
      first={hasScene && <Scene />}
      second={<Inspector />}
    />
  );
  return (
    <Split
      name="the charts"
      direction="row"
      share={hasScene ? 0.67 : 0.73}
      first={charts}
      second={right}
    />
  );
}

function Notices() {
  const { status } = useSession();
  const notices = status.notices.value;
  if (notices.length === 0) return null;
  return (
    <div class="notices" role="alert">
      <ul>
        {notices.map((text) => (
          <li key={text}>{text}</li>
        ))}
      </ul>
      <IconButton icon="close" label="Dismiss" onClick={() => status.dismiss()} />
    </div>
  );
}
