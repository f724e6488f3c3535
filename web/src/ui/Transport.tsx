import { formatDate, formatDuration } from '../data/format';
import { span } from '../data/range';
import { step } from '../state/moves';
import { useSession } from './hooks';
import { Icon, IconButton } from './Icon';
import { Timeline } from './Timeline';

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 20];

export function Transport() {
  const session = useSession();
  const { clock, layout, annotations } = session;
  const moving = clock.playing.value || clock.following.value;
  const label = moving ? 'Pause' : 'Play';
  return (
    <footer class="transport">
      <div class="row tight">
        <IconButton icon="back" label="Step back" onClick={() => step(session, -1)} />
        <button
          type="button"
          class="play"
          aria-label={label}
          title={label}
          onClick={() => clock.togglePlay()}
        >
          <Icon name={moving ? 'pause' : 'play'} />
        </button>
        <IconButton icon="forward" label="Step forward" onClick={() => step(session, 1)} />
      </div>
      <select
        aria-label="Playback speed"
        value={clock.speed.value}
        onChange={(event) => {
          clock.speed.value = Number(event.currentTarget.value);
        }}
      >
        {SPEEDS.map((speed) => (
          <option key={speed} value={speed}>{`${speed}×`}</option>
        ))}
      </select>
      <Time />
      <Timeline />
      <div class="row tight">
        <IconButton
          icon="cursors"
          label="Second cursor"
          pressed={clock.mark.value !== undefined}
          onClick={() => clock.toggleMark()}
        />
        {annotations.noteList.value.writable && (
          <IconButton icon="note" label="Write a note" onClick={() => annotations.beginNote()} />
        )}
        {formatDate(clock.origin.value) && (
          <IconButton
            icon="clock"
            label="Show clock times"
            pressed={layout.clockAxis.value}
            onClick={() => {
              layout.clockAxis.value = !layout.clockAxis.value;
            }}
          />
        )}
        <IconButton icon="zoomIn" label="Zoom in" onClick={() => clock.zoomBy(0.5)} />
        <IconButton icon="zoomOut" label="Zoom out" onClick={() => clock.zoomBy(2)} />
        <IconButton icon="fit" label="Show the whole log" onClick={() => clock.show()} />
      </div>
      {clock.live.value && (
        <button
          type="button"
          class="go-live"
          aria-pressed={clock.following.value}
          onClick={() => clock.follow()}
        >
          {clock.following.value ? 'Following' : 'Go live'}
        </button>
      )}
    </footer>
  );
}

function Time() {
  const { clock } = useSession();
  const time = clock.time.value;
  return (
    <div class="clock">
      <span>
        <b role="timer" aria-label="Time">
          {formatDuration(time - clock.origin.value)}
        </b>
        {!clock.following.value && (
          <span class="muted"> / {formatDuration(span(clock.bounds.value), 1)}</span>
        )}
      </span>
      <small>{formatDate(time)}</small>
    </div>
  );
}
