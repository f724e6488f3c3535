import { type ReadonlySignal, useSignal } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useRef } from 'preact/hooks';
import { atFraction, contains, fractionOf, type Range, span } from '../../data/range';
import type { Tick } from '../../data/ticks';
import { drag, fractionAcross } from '../drag';
import { percent, useSize } from '../hooks';

/** An x axis that can be pointed at and zoomed. */
export interface Axis {
  range: Range;
  ticks(count: number): Tick[];
  cursor?: ReadonlySignal<number>;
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
  /** Is given the places of the grid lines. */
  children(grid: number[]): ComponentChildren;
}

/** Charts one above another, with one axis and one cursor. */
export function Stack({ axis, children }: StackProps) {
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
        class="stack"
        role="none"
        onPointerDown={onPointerDown}
        onWheel={onWheel}
        onDblClick={onDblClick}
      >
        {children(ticks.map(({ at }) => at))}
        <div class="axis">
          {ticks.map(({ at, label }) => {
            const place = fractionOf(axis.range, at);
            return (
              <span
                key={label}
                class={place > 0.97 ? 'last' : undefined}
                style={{ left: percent(place) }}
              >
                {label}
              </span>
            );
          })}
        </div>
        <div ref={area} class="stack-overlay">
          <Marks range={axis.range} cursor={axis.cursor} selection={selection} />
        </div>
      </div>
    </div>
  );
}

interface MarksProps {
  range: Range;
  cursor?: ReadonlySignal<number>;
  selection: ReadonlySignal<Range | undefined>;
}

function Marks({ range, cursor, selection }: MarksProps) {
  const [x, selected] = [cursor?.value, selection.value];
  return (
    <>
      {selected && <div class="selection" style={stretch(range, selected)} />}
      {x !== undefined && contains(range, x) && (
        <div class="cursor" style={{ left: percent(fractionOf(range, x)) }} />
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
  return { left: percent(from), width: percent(to - from) };
}
