import { useState } from 'preact/hooks';
import { formatDuration } from '../data/format';
import { sourceName } from '../protocol/source';
import { formatLink, type Mode } from '../state/route';
import { SoundButton } from './AlarmBanner';
import { Choice } from './Choice';
import { Dialog } from './dialogs/Dialog';
import { ExportDialog } from './dialogs/ExportDialog';
import { FormulaDialog } from './dialogs/FormulaDialog';
import { LayoutsDialog } from './dialogs/LayoutsDialog';
import { NoteDialog } from './dialogs/NoteDialog';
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
  const [dialog, setDialog] = useState<'keys' | 'layouts' | 'export' | undefined>(undefined);
  const close = () => setDialog(undefined);
  useKeys(session, { search: onSearch, help: () => setDialog('keys') });
  const name = sourceName(session.source);
  const { isTelemetry, hasScene, sceneLeads, channels } = catalog.value;
  const mode = layout.mode.value;
  const offered: Record<Mode, boolean> = {
    review: true,
    compare: isTelemetry && ((hasScene && !sceneLeads) || session.marks.laps.value.length > 0),
    analyse: channels.size > 0,
    wall: channels.size > 0 && (clock.live.value || session.hasEnded.value),
  };
  const modes = (Object.keys(offered) as Mode[]).filter((one) => offered[one] || one === mode);
  const [note, formula] = [session.annotations.openNote.value, session.openFormula.value];
  return (
    <TopBar>
      <h1 title={title}>{title}</h1>
      {name !== title && <span class="subtitle">{name}</span>}
      <Connection />
      <span class="spacer" />
      {modes.length > 1 && (
        <Choice
          label="Mode"
          look="segments"
          options={modes}
          chosen={mode}
          onChoose={(chosen) => {
            layout.mode.value = chosen;
            if (chosen === 'wall') clock.follow();
          }}
        />
      )}
      {(clock.live.value || session.annotations.raised.value.length > 0) &&
        'log' in session.source && <SoundButton />}
      {mode === 'wall' ? (
        document.fullscreenEnabled && (
          <IconButton icon="expand" label="Full screen" onClick={toggleFullScreen} />
        )
      ) : (
        <IconButton
          icon="sidebar"
          label={sidebarOpen ? 'Hide the sidebar' : 'Show the sidebar'}
          onClick={onToggleSidebar}
        />
      )}
      <IconButton icon="layouts" label="Layouts" onClick={() => setDialog('layouts')} />
      <IconButton icon="download" label="Export" onClick={() => setDialog('export')} />
      <CopyButton
        icon="link"
        label="Copy a link to this view"
        text={() => new URL(formatLink(session.link()), location.href).href}
      />
      <IconButton icon="keys" label="Keys" onClick={() => setDialog('keys')} />
      {dialog === 'keys' && <KeysDialog onClose={close} />}
      {dialog === 'layouts' && <LayoutsDialog onClose={close} />}
      {dialog === 'export' && <ExportDialog onClose={close} />}
      {note && <NoteDialog note={note} />}
      {formula !== undefined && (
        <FormulaDialog
          editing={formula}
          onClose={() => {
            session.openFormula.value = undefined;
          }}
        />
      )}
    </TopBar>
  );
}

function toggleFullScreen(): void {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
}

function KeysDialog({ onClose }: { onClose(): void }) {
  return (
    <Dialog title="Keys" wide onClose={onClose}>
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
    </Dialog>
  );
}

function Connection() {
  const { feed, status, hasEnded } = useSession();
  const badge = (kind: string, text: string) => (
    <span class={`badge ${kind}`} role="status">
      {text}
    </span>
  );
  if (status.reconnecting.value) return badge('warn', 'Reconnecting…');
  if (!feed.value) return hasEnded.value ? badge('', 'Ended') : null;
  const stoppedFor = feed.value.stoppedFor.value;
  if (stoppedFor !== undefined)
    return badge('warn', `No data for ${formatDuration(stoppedFor, 0)}`);
  const [lag, skipped] = [feed.value.lag.value, feed.value.skipped.value];
  return (
    <>
      {badge('live', 'Live')}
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
