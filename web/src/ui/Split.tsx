import type { ComponentChildren } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { clamp } from '../data/range';
import { remember, remembered } from '../state/storage';
import { drag } from './drag';

interface SplitProps {
  /** Says what the divider divides, and keys its remembered place. */
  name: string;
  direction: 'row' | 'column';
  /** The first part's share of the room, until the user changes it. */
  share: number;
  first: ComponentChildren;
  second: ComponentChildren;
}

const KEY_STEPS: Record<string, number> = {
  ArrowLeft: -0.02,
  ArrowUp: -0.02,
  ArrowRight: 0.02,
  ArrowDown: 0.02,
};

/** Two parts and a divider to drag. A part that is absent gives its room to the other. */
export function Split({ name, direction, share: usual, first, second }: SplitProps) {
  const box = useRef<HTMLDivElement>(null);
  const [share, setShare] = useState(
    () => remembered<number>(`split ${name}`, Number.isFinite) ?? usual,
  );
  const resize = (wanted: number) => {
    const fitted = clamp(wanted, 0.1, 0.9);
    setShare(fitted);
    remember(`split ${name}`, fitted);
  };
  const follow = ({ clientX, clientY }: PointerEvent) => {
    const { left, top, width, height } = (box.current as HTMLElement).getBoundingClientRect();
    resize(direction === 'row' ? (clientX - left) / width : (clientY - top) / height);
  };
  const onKeyDown = (event: KeyboardEvent) => {
    const step = KEY_STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    resize(share + step);
  };
  const both = first && second;
  return (
    <div ref={box} class={`split split-${direction}`}>
      {first && (
        <div class="split-part" style={{ flexGrow: both ? share : 1 }}>
          {first}
        </div>
      )}
      {both && (
        <hr
          class="divider"
          tabIndex={0}
          aria-label={`Resize ${name}`}
          aria-orientation={direction === 'row' ? 'vertical' : 'horizontal'}
          aria-valuenow={Math.round(100 * share)}
          onPointerDown={(event) => drag(event, follow)}
          onDblClick={() => resize(usual)}
          onKeyDown={onKeyDown}
        />
      )}
      {second && (
        <div class="split-part" style={{ flexGrow: both ? 1 - share : 1 }}>
          {second}
        </div>
      )}
    </div>
  );
}
