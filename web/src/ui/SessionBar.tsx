import { useRef } from 'preact/hooks';
import { formatDuration } from '../data/format';
import { sourceName } from '../protocol/source';
import { formatLink } from '../state/route';
import { Choice } from './Choice';
import { useSession } from './hooks';
import { CopyButton, IconButton } from './Icon';
import { KEY_HELP, useKeys } from './keys';
import { TopBar } from './TopBar';

/** Seconds of lag that deserve a warning colour. */
const LATE = 2;

interface SessionBarProps {
  sidebarOpen: boolean;
  onToggleSidebar(): void;
  onSearch(): void;
}

export function SessionBar({ sidebarOpen, onToggleSidebar, onSearch }: SessionBarProps) {
  const session = useSession();
  const { layout, catalog, clock, title } = session;
  const help = useRef<HTMLDialogElement>(null);
  const showHelp = () => help.current?.showModal();
  useKeys(session, { search: onSearch, help: showHelp });
  const name = sourceName(session.source);
  const canCompare =
    catalog.value.isTelemetry && (catalog.value.hasScene || session.marks.laps.value.length > 0);
  return (
    <TopBar>
      <h1 title={title}>{title}</h1>
      {name !== title && <span class="subtitle">{name}</span>}
      <Connection />
      <span class="spacer" />
      {(canCompare || layout.comparison.value) && (
        <Choice
          label="Mode"
          look="segments"
          options={['review', 'compare']}
          chosen={layout.comparison.value ? 'compare' : 'review'}
          onChoose={(mode) => {
            layout.comparison.value =
              mode === 'compare' ? (layout.comparison.value ?? {}) : undefined;
          }}
        />
      )}
      <IconButton
        icon="sidebar"
        label={sidebarOpen ? 'Hide the sidebar' : 'Show the sidebar'}
        onClick={onToggleSidebar}
      />
      <IconButton
        icon="reset"
        label="Reset the layout"
        onClick={() => layout.reset(catalog.value, clock.live.value)}
      />
      <CopyButton
        icon="link"
        label="Copy a link to this view"
        text={() => new URL(formatLink(session.link()), location.href).href}
      />
      <IconButton icon="keys" label="Keys" onClick={showHelp} />
      <dialog ref={help} aria-label="Keys">
        <header class="row">
          <h2>Keys</h2>
          <span class="spacer" />
          <IconButton icon="close" label="Close" onClick={() => help.current?.close()} />
        </header>
        <dl class="facts">
          {KEY_HELP.map(([keys, effect]) => (
            <div key={keys}>
              <dt>
                {keys.split(' ').map((key) => (
                  <kbd key={key}>{key}</kbd>
                ))}
              </dt>
              <dd>{effect}</dd>
            </div>
          ))}
        </dl>
      </dialog>
    </TopBar>
  );
}

function Connection() {
  const { feed, status } = useSession();
  if (status.reconnecting.value)
    return (
      <span class="badge warn" role="status">
        Reconnecting…
      </span>
    );
  if (!feed.value) return null;
  const [lag, skipped] = [feed.value.lag.value, feed.value.skipped.value];
  return (
    <>
      <span class="badge live" role="status">
        Live
      </span>
      <span
        class={lag > LATE ? 'lag bad' : 'lag'}
        title="How far the newest data is behind this computer's clock"
      >
        lag {lag < 60 ? `${lag.toFixed(1)} s` : formatDuration(lag, 0)}
        {skipped > 0 && `, ${skipped} frames skipped`}
      </span>
    </>
  );
}
