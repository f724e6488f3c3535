import { type ReadonlySignal, type Signal, useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import {
  atFraction,
  clamp,
  contains,
  fractionOf,
  overlap,
  type Range,
  span,
} from '../../data/range';
import type { Tick } from '../../data/ticks';
import { drag, fractionAcross } from '../drag';
import { percent, useSize } from '../hooks';

/** An x axis that can be pointed at and zoomed. */
export interface Axis {
  range: Range;
  ticks(count: number): Tick[];
  cursor?: ReadonlySignal<number>;
  /** The second cursor. */
  mark?: Signal<number | undefined>;
  /** Is kept at the place under the pointer. */
  hover?: Signal<number | undefined>;
  /** Names the place under the pointer. */
  label?(x: number): string;
  seek?(x: number): void;
  /** With no range, shows everything. */
  show?(range?: Range): void;
  zoomBy?(factor: number, pivot: number): void;
}

const PIXELS_PER_TICK = 96;
/** A drag of fewer pixels is a click. */
const LEAST_DRAG = 5;

interface StackProps {
  axis: Axis;
  /** Whether any chart has a second axis. */
  twoAxes?: boolean;
  /** Is given the places of the grid lines. */
  children(grid: number[]): ComponentChildren;
}

/** Charts one above another, with one axis and one cursor. */
export function Stack({ axis, twoAxes, children }: StackProps) {
  const area = useRef<HTMLDivElement>(null);
  const selection = useSignal<Range | undefined>(undefined);
  const { width } = useSize(area);
  const ticks = axis.ticks(width / PIXELS_PER_TICK);
  // A live view moves on during a drag.
  const latest = useRef(axis);
  latest.current = axis;
  const xOf = (event: MouseEvent) =>
    atFraction(latest.current.range, fractionAcross(area.current, event));

  const onPointerDown = (press: PointerEvent) => {
    if (!(press.target as Element).closest('.plot, .axis')) return;
    const from = xOf(press);
    const { mark, seek } = axis;
    if (press.shiftKey && mark && seek) {
      mark.value = from;
      return drag(press, (event) => {
        if (Math.abs(event.clientX - press.clientX) >= LEAST_DRAG) seek(xOf(event));
      });
    }
    if (!axis.show && !seek) return;
    const selected = (event: PointerEvent) =>
      Math.abs(event.clientX - press.clientX) < LEAST_DRAG || !axis.show
        ? undefined
        : { start: Math.min(from, xOf(event)), end: Math.max(from, xOf(event)) };
    const onMove = (event: PointerEvent) => {
      selection.value = selected(event);
    };
    drag(press, onMove, (release) => {
      selection.value = undefined;
      const range = release && selected(release);
      if (range) axis.show?.(range);
      else if (release) axis.seek?.(from);
    });
  };

  // The place under a resting pointer changes as the view moves.
  const pointer = useRef<PointerEvent | undefined>(undefined);
  const hoverAt = (event?: PointerEvent) => {
    pointer.current = event;
    if (axis.hover) axis.hover.value = event && xOf(event);
  };
  const onPointerMove = (event: PointerEvent) => {
    const isOverData = event.buttons === 0 && (event.target as Element).closest('.plot, .axis');
    hoverAt(isOverData ? event : undefined);
  };
  useEffect(() => pointer.current && hoverAt(pointer.current), [axis.range.start, axis.range.end]);
  useEffect(() => () => pointer.current && hoverAt(), []);

  const onWheel = (event: WheelEvent) => {
    const { range, show, zoomBy } = axis;
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (zoomBy && (event.ctrlKey || event.metaKey)) {
      zoomBy(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / 100))), xOf(event));
    } else if (show && (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))) {
      const shift = (sideways / width) * span(range);
      show({ start: range.start + shift, end: range.end + shift });
    } else return;
    event.preventDefault();
  };

  const onDblClick = ({ target }: MouseEvent) => {
    if (!(target as Element).closest('button')) axis.show?.();
  };

  return (
    <div class="stack-scroll">
      <div
        class={twoAxes ? 'stack two-axes' : 'stack'}
        role="none"
        onPointerDown={onPointerDown}
        onPointerMove={onPointerMove}
        onPointerLeave={() => hoverAt()}
        onWheel={onWheel}
        onDblClick={onDblClick}
      >
        {children(ticks.map(({ at }) => at))}
        <div class="axis">
          {ticks.map(({ at, label }) => {
            const place = fractionOf(axis.range, at);
            return (
              <span
                key={at}
                class={place > 0.97 ? 'last' : undefined}
                style={{ left: percent(place) }}
              >
                {label}
              </span>
            );
          })}
          <AxisLabels axis={axis} />
        </div>
        <div ref={area} class="stack-overlay">
          <Marks axis={axis} selection={selection} />
        </div>
      </div>
    </div>
  );
}

interface MarksProps {
  axis: Axis;
  selection: ReadonlySignal<Range | undefined>;
}

function Marks({ axis, selection }: MarksProps) {
  const { range } = axis;
  const between = betweenCursors(axis);
  const line = (kind: string, x?: number) =>
    x !== undefined &&
    contains(range, x) && <div class={kind} style={{ left: percent(fractionOf(range, x)) }} />;
  return (
    <>
      {between && <div class="measured" style={stretch(range, between)} />}
      {selection.value && <div class="selection" style={stretch(range, selection.value)} />}
      {line('cursor hover', axis.hover?.value)}
      {line('cursor mark', axis.mark?.value)}
      {line('cursor', axis.cursor?.value)}
    </>
  );
}

function betweenCursors({ mark, cursor }: Axis): Range | undefined {
  if (mark?.value === undefined || !cursor) return undefined;
  return { start: Math.min(mark.value, cursor.value), end: Math.max(mark.value, cursor.value) };
}

/** The seconds between the cursors, and the place under the pointer. */
function AxisLabels({ axis }: { axis: Axis }) {
  const [between, x] = [betweenCursors(axis), axis.hover?.value];
  const at = (place: number) => ({ left: percent(clamp(fractionOf(axis.range, place), 0, 0.95)) });
  const seen = between && overlap(between, axis.range);
  return (
    <>
      {between && seen && (
        <b class="apart" style={at((seen.start + seen.end) / 2)}>
          {`Δ ${span(between).toFixed(span(between) < 0.1 ? 6 : 3)} s`}
        </b>
      )}
      {x !== undefined && axis.label && (
        <b class="hover" style={at(x)}>
          {axis.label(x)}
        </b>
      )}
    </>
  );
}

/** The style that lays a part over the whole. */
export function stretch(whole: Range, part: Range) {
  const [from, to] = [
    Math.max(0, fractionOf(whole, part.start)),
    Math.min(1, fractionOf(whole, part.end)),
  ];
  return { left: percent(from), width: percent(Math.max(0, to - from)) };
}
