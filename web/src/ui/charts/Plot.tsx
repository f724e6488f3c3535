import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { thin } from '../../data/points';
import { palette } from '../../state/theme';
import { useSize } from '../hooks';
import { type Drawing, plotOptions, structureOf } from './plot-options';

/** Lines on a canvas, under any children. The cursor and the x axis are the stack's. */
export function Plot({ children, ...drawing }: Drawing & { children?: ComponentChildren }) {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const latest = useRef(drawing);
  latest.current = drawing;
  const { width, height } = useSize(box);
  const [colors, structure] = [palette.value, structureOf(drawing)];

  useLayoutEffect(() => {
    const made = new uPlot(
      plotOptions(() => latest.current, colors),
      undefined,
      box.current as HTMLElement,
    );
    plot.current = made;
    return () => made.destroy();
  }, [structure, colors]);

  useLayoutEffect(() => {
    const chart = plot.current;
    if (!chart || width === 0 || height === 0 || drawing.lines.length === 0) return;
    const tables = drawing.lines.map(({ points }): uPlot.AlignedData => {
      const { xs, ys } = thin(points, drawing.range, width);
      return [xs, ys];
    });
    if (chart.width !== width || chart.height !== height) chart.setSize({ width, height });
    // Joining would merge samples that share a time, so a single line is left as it is.
    chart.setData(tables.length > 1 ? uPlot.join(tables) : (tables[0] as uPlot.AlignedData));
  });

  return (
    <div class="plot">
      <div ref={box} class="plot-canvas" />
      {children && <div class="plot-overlay">{children}</div>}
    </div>
  );
}
