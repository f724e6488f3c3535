import { clamp } from '../data/range';

/** Follows a pointer from its press until it is released. A cancelled drag ends with nothing. */
export function drag(
  press: PointerEvent,
  onMove: (event: PointerEvent) => void,
  onEnd?: (event?: PointerEvent) => void,
): void {
  if (press.button !== 0) return;
  const element = press.currentTarget as HTMLElement;
  const listening = new AbortController();
  const options = { signal: listening.signal };
  const end = (event?: PointerEvent) => {
    listening.abort();
    onEnd?.(event);
  };
  element.setPointerCapture(press.pointerId);
  element.addEventListener('pointermove', onMove, options);
  element.addEventListener('pointerup', end, options);
  element.addEventListener('pointercancel', () => end(), options);
}

/** How far across an element the pointer is, from 0 to 1. */
export function fractionAcross(element: Element | null, event: MouseEvent): number {
  const box = element?.getBoundingClientRect();
  return box ? clamp((event.clientX - box.left) / box.width, 0, 1) : 0;
}
