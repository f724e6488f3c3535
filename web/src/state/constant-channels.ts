import { computed, effect } from '@preact/signals';
import type { Catalog } from '../data/catalog';
import { defaultCharts } from '../data/default-channels';
import { overlap, span } from '../data/range';
import type { Clock } from './clock';
import type { Interest } from './interest';
import type { Layout } from './layout';
import type { Traces } from './traces';

/** How many of the likeliest channels are tried in place of a constant one. */
const CANDIDATES = 40;
/** Seconds of a live source that are too few to call a channel constant. */
const TOO_SOON = 30;

interface Parts {
  catalog: { readonly value: Catalog };
  layout: Layout;
  clock: Clock;
  traces: Traces;
  charted: Interest;
}

/**
 * Replaces default charts that turn out to be flat lines. Only then are other channels fetched,
 * so a log whose first charts all move opens no later. Returns the function that stops it.
 */
export function replaceConstantCharts({ catalog, layout, clock, traces, charted }: Parts) {
  const candidates = computed(() =>
    defaultCharts([...catalog.value.channels.values()], CANDIDATES),
  );
  let withdraw: (() => void) | undefined;
  return effect(() => {
    if (!layout.isProvisional.value) {
      withdraw?.();
      withdraw = undefined;
      return;
    }
    const seen = overlap(clock.view.value, clock.bounds.peek());
    const isFetched = (stream: string) => {
      traces.get(stream).version.value;
      return !traces.get(stream).coverage.missing(seen, Infinity);
    };
    const isConstant = (stream: string) => traces.get(stream).isConstant;
    const shown = layout.charts.value.flat();
    if (clock.live.value && span(seen) < TOO_SOON) layout.settle([]);
    else if (!shown.every(isFetched)) return;
    else if (!shown.some(isConstant)) layout.settle([]);
    else {
      withdraw ??= charted.claim(candidates.value);
      if (!candidates.value.every(isFetched)) return;
      layout.settle(candidates.value.filter((stream) => !isConstant(stream)));
    }
  });
}
