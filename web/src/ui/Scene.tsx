import { useComputed, useSignal, useSignalEffect } from '@preact/signals';
import { useEffect, useRef } from 'preact/hooks';
import { formatValue } from '../data/format';
import { fixes } from '../data/lap-distance';
import { lapAt, lapRange } from '../data/laps';
import { contains, type Range } from '../data/range';
import { fetchRun } from '../data/run';
import { endsOf } from '../data/start-line';
import { RAMP } from '../scene/color';
import type { Picture, Renderer } from '../scene/renderer';
import type { Shape } from '../scene/shapes';
import type { MapLine } from '../scene/track';
import type { Session } from '../state/session';
import { palette, seriesColor } from '../state/theme';
import { useFetched, useInterest, useSession } from './hooks';
import { IconButton } from './Icon';
import { SceneTools } from './SceneTools';

const TRACK_POINTS = 1500;
/** Seconds between fetches of a live track's colours. */
const LIVE_TRACK_STEP = 3;
const TRAIL_STREAM = '/vehicle/trail';

function hasWebGl(): boolean {
  const context = document.createElement('canvas').getContext('webgl2');
  context?.getExtension('WEBGL_lose_context')?.loseContext();
  return context !== null;
}

/** The compared laps, each narrower than the last so that none hides another, and the start line. */
function mapLines({ overlay, lineLaps }: Session): MapLine[] {
  const laps = overlay.value?.laps ?? [];
  const line = lineLaps.line.value;
  return [
    ...laps.map(({ run, range, place }, index) => ({
      origin: run.origin,
      path: fixes(run)
        .filter(({ time }) => contains(range, time))
        .map(({ position }) => position),
      color: seriesColor(place),
      width: 2 + Math.min(3, 9 / laps.length) * (laps.length - 1 - index),
    })),
    ...(line
      ? [{ origin: line.origin, path: endsOf(line), color: palette.value.text, width: 3 }]
      : []),
  ];
}

export function Scene() {
  const session = useSession();
  const { catalog, layout, player, clock, lineLaps } = session;
  const lines = useComputed(() => mapLines(session));
  const box = useRef<HTMLDivElement>(null);
  const renderer = useSignal<Renderer | undefined>(undefined);
  const fault = useSignal('');
  const picked = useSignal<Shape | undefined>(undefined);
  const coloring = useSignal<Picture['coloring']>(undefined);
  const scale = useSignal<Range | undefined>(undefined);
  // The server is spared decoding what is switched off.
  const drawn = catalog.value.drawn.filter((stream) => !layout.hidden.value.includes(stream));
  useInterest(session.shown, [...drawn, ...catalog.value.supporting]);

  useEffect(() => {
    let left = false;
    const onError = (message: string) => {
      fault.value = message;
    };
    const onTrack = (time: number) => {
      if (!lineLaps.placing.peek()) return clock.seek(time);
      lineLaps.placing.value = false;
      layout.startLine.value = time - clock.origin.peek();
    };
    if (!hasWebGl()) return onError('This browser has WebGL 2 switched off.');
    // deck.gl is most of the viewer's weight, and a rig never needs it.
    import('../scene/renderer')
      .then(({ Renderer }) => {
        if (left) return;
        renderer.value = new Renderer(
          box.current as HTMLDivElement,
          {
            onError,
            onPick: (object) => {
              if (object && 'time' in object) onTrack(object.time);
              else picked.value = object;
            },
            onCamera: (offset) => {
              if (offset?.join() !== layout.cameraOffset.peek()?.join())
                layout.cameraOffset.value = offset;
            },
          },
          layout.cameraOffset.peek(),
        );
      })
      .catch((error) => onError(error.message));
    return () => {
      left = true;
      renderer.peek()?.close();
    };
  }, []);

  useSignalEffect(() => {
    const picture = {
      frame: player.frame.value,
      catalog: catalog.value,
      palette: palette.value,
      mode: layout.camera.value,
      // The trail would cover the colours.
      hidden: new Set([...layout.hidden.value, ...(coloring.value ? [TRAIL_STREAM] : [])]),
      lookAhead: layout.lookAhead.value,
      selected: picked.value?.id,
      // Compared laps take the place of the colours.
      coloring: session.overlay.value && !lineLaps.placing.value ? undefined : coloring.value,
      cloudColor: layout.cloudColor.value,
      lines: lines.value,
    };
    const target = renderer.value;
    // Frames can come faster than they can be drawn.
    const request = requestAnimationFrame(() => {
      try {
        scale.value = target?.draw(picture);
      } catch (error) {
        session.status.notify(`A frame cannot be drawn: ${(error as Error).message}`);
      }
    });
    return () => cancelAnimationFrame(request);
  });

  return (
    <section class="scene" aria-label="Scene">
      <div
        ref={box}
        class="scene-canvas"
        role="none"
        onContextMenu={(event) => event.preventDefault()}
      />
      {fault.value && (
        <p class="empty" role="alert">
          The scene cannot be drawn. {fault.value}
        </p>
      )}
      <SceneTools onResetCamera={() => renderer.value?.resetCamera()} />
      {picked.value && (
        <Picked
          shape={picked.value}
          onClose={() => {
            picked.value = undefined;
          }}
        />
      )}
      {catalog.value.isTelemetry && (
        <TrackLegend
          scale={scale.value}
          onColoring={(next) => {
            coloring.value = next;
          }}
        />
      )}
    </section>
  );
}

function Picked({ shape, onClose }: { shape: Shape; onClose(): void }) {
  const facts = [
    ['Id', shape.id ?? 'none'],
    ['Stream', shape.stream],
    ['Classes', shape.classes.join(', ')],
  ];
  return (
    <aside class="picked" aria-label="Selected object">
      <dl class="facts">
        {facts
          .filter(([, text]) => text)
          .map(([name, text]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{text}</dd>
            </div>
          ))}
      </dl>
      <IconButton icon="close" label="Deselect" onClick={onClose} />
    </aside>
  );
}

/** Laps lie on top of each other, so only the one at the cursor is coloured. */
function coloredRange({ clock, marks }: Session): Range {
  const bounds = clock.bounds.value;
  const lap = lapAt(marks.laps.value, clock.time.value);
  const { start, end } = lap ? lapRange(lap, bounds) : bounds;
  const growing = clock.live.value && end === bounds.end;
  return { start, end: growing ? Math.ceil(end / LIVE_TRACK_STEP) * LIVE_TRACK_STEP : end };
}

function TrackLegend(props: { scale?: Range; onColoring(coloring: Picture['coloring']): void }) {
  const session = useSession();
  const { layout, catalog, clients, status, lineLaps, maths } = session;
  const start = useComputed(() => coloredRange(session).start).value;
  const end = useComputed(() => coloredRange(session).end).value;
  const stream = layout.colorBy.value;
  // The start line is placed by a click on the track, so there must be one.
  const isWanted = (stream !== '' && !catalog.value.lacks(stream)) || lineLaps.placing.value;
  const { value } = useFetched(
    async (signal) => {
      const query = {
        range: { start, end },
        streams: stream ? [stream] : [],
        points: TRACK_POINTS,
        signal,
      };
      return isWanted ? { stream, run: await fetchRun(clients.runs, query) } : undefined;
    },
    [start, end, stream, isWanted, maths.source.value, status.reconnecting.value],
  );
  useEffect(() => props.onColoring(value), [value]);

  if (session.overlay.value) return null;
  const choices = [...new Set([stream, ...layout.charts.value.flat()])]
    .filter(Boolean)
    .map((name) => catalog.value.channel(name));
  const { unit, format } = catalog.value.channel(stream);
  return (
    <div class="track-legend">
      <select
        aria-label="Colour the track by"
        title="Colour the track by any charted channel"
        value={stream}
        onChange={(event) => {
          layout.colorBy.value = event.currentTarget.value;
        }}
      >
        <option value="">No colours</option>
        {choices
          .filter(({ isText }) => !isText)
          .map((channel) => (
            <option key={channel.stream} value={channel.stream}>
              {channel.label}
            </option>
          ))}
      </select>
      {props.scale && (
        <>
          <span class="min">{formatValue(props.scale.start, format)}</span>
          <span class="ramp" style={{ background: `linear-gradient(to right, ${RAMP.join()})` }} />
          <span class="max">{formatValue(props.scale.end, format)}</span>
          <span class="unit">{unit}</span>
        </>
      )}
    </div>
  );
}
