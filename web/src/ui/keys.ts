import { useEffect } from 'preact/hooks';
import { span } from '../data/range';
import { step, stepLap } from '../state/moves';
import type { Session } from '../state/session';

export const KEY_HELP = [
  ['Space', 'Play or pause'],
  ['← →', 'Step a frame, or a sample when zoomed in'],
  ['Shift ← →', 'Jump a tenth of the view'],
  ['Home End', 'Go to the start or the end'],
  ['[ ]', 'Previous or next lap'],
  ['+ − 0', 'Zoom in, out, or to the whole log'],
  ['M', 'Leave a second cursor here, or take it away'],
  ['N', 'Write a note'],
  ['L', 'Follow the live edge'],
  ['/', 'Search channels; Enter charts the first match'],
  ['↑ ↓ Enter', 'In the channels: move, and chart'],
  ['Shift Enter', 'In the channels: add to the last chart'],
  ['R', 'In the channels: large readout'],
  ['Drag', 'On a chart: zoom; double-click to see all'],
  ['Shift Drag', 'On a chart: measure between two cursors'],
  ['Ctrl Wheel', 'On a chart: zoom'],
  ['Shift Wheel', 'On a chart: pan'],
] as const;

export interface KeyActions {
  search(): void;
  help(): void;
}

function actionFor(event: KeyboardEvent, session: Session, actions: KeyActions) {
  const { clock } = session;
  const move = (direction: 1 | -1) => () =>
    event.shiftKey
      ? clock.seek(clock.time.peek() + (direction * span(clock.view.peek())) / 10)
      : step(session, direction);
  const keys: Record<string, () => unknown> = {
    ' ': () => clock.togglePlay(),
    ArrowLeft: move(-1),
    ArrowRight: move(1),
    Home: () => clock.seek(-Infinity),
    End: () => (clock.live.peek() ? clock.follow() : clock.seek(Infinity)),
    '[': () => stepLap(session, -1),
    ']': () => stepLap(session, 1),
    '+': () => clock.zoomBy(0.5),
    '=': () => clock.zoomBy(0.5),
    '-': () => clock.zoomBy(2),
    '0': () => clock.show(),
    l: () => clock.follow(),
    L: () => clock.follow(),
    m: () => clock.toggleMark(),
    n: () => session.annotations.beginNote(),
    '/': actions.search,
    '?': actions.help,
  };
  return keys[event.key];
}

/** Whether the focused control has its own use for the key. */
function isTaken({ target, key, defaultPrevented, ctrlKey, metaKey, altKey }: KeyboardEvent) {
  const typing = 'input:not([type=checkbox]), select, textarea, dialog';
  const controls = key === ' ' ? `${typing}, button, input` : typing;
  return defaultPrevented || ctrlKey || metaKey || altKey || (target as Element).closest(controls);
}

export function useKeys(session: Session, actions: KeyActions): void {
  useEffect(() => {
    const listening = new AbortController();
    const onKeyDown = (event: KeyboardEvent) => {
      if (event.key === 'Escape' && event.target instanceof HTMLInputElement) event.target.blur();
      const action = isTaken(event) ? undefined : actionFor(event, session, actions);
      if (!action) return;
      event.preventDefault();
      action();
    };
    // Otherwise the space bar would press the last button clicked, and not play.
    const onClick = ({ detail, target }: MouseEvent) => {
      if (detail > 0) (target as Element).closest<HTMLElement>('button, [type=checkbox]')?.blur();
    };
    addEventListener('keydown', onKeyDown, listening);
    addEventListener('click', onClick, listening);
    return () => listening.abort();
  }, [session]);
}
