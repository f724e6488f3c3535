import { useRef, useState } from 'preact/hooks';
import { clamp } from '../data/range';
import { useSize } from './hooks';

/** The height in pixels of a row of a list or table; the style sheet's --row agrees. */
export const ROW_HEIGHT = 26;
const SPARE_ROWS = 4;

/** Says which of a great many rows are in sight, so that only those are drawn. */
export function useVisibleRows(count: number) {
  const ref = useRef<HTMLDivElement>(null);
  const [scrolled, setScrolled] = useState(0);
  const { height } = useSize(ref);
  const fitting = Math.ceil(height / ROW_HEIGHT) + 2 * SPARE_ROWS;
  const first = clamp(
    Math.floor(scrolled / ROW_HEIGHT) - SPARE_ROWS,
    0,
    Math.max(0, count - fitting),
  );
  const end = Math.min(count, first + fitting);
  return {
    first,
    end,
    scroller: { ref, onScroll: () => setScrolled(ref.current?.scrollTop ?? 0) },
    above: { height: `${first * ROW_HEIGHT}px` },
    below: { height: `${(count - end) * ROW_HEIGHT}px` },
    reveal(index: number): void {
      const element = ref.current;
      const top = index * ROW_HEIGHT;
      if (element) element.scrollTop = clamp(element.scrollTop, top + ROW_HEIGHT - height, top);
    },
  };
}
