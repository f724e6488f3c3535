import { batch, effect, signal } from '@preact/signals';
import type { Catalog } from '../data/catalog';
import { defaultCharts, defaultReadouts, speedChannel } from '../data/default-channels';
import type { Comparison, Link } from './route';
import { remember, remembered } from './storage';

export type CameraMode = 'follow' | 'top' | 'free';

interface Arrangement {
  charts: string[][];
  readouts: string[];
  /** Streams left out of the scene. */
  hidden: string[];
  /** The channel that colours the track, or '' for none. */
  colorBy: string;
  camera: CameraMode;
  tab: string;
  panel: string;
}

type Saved = [log: string, arrangement: Arrangement][];

const SAVED_LAYOUTS = 50;

const isSaved = (value: unknown) =>
  (value as Saved).every(([, { charts, readouts, hidden }]) =>
    [...charts, readouts, hidden].every(Array.isArray),
  );

const savedLayouts = () => remembered<Saved>('layouts', isSaved) ?? [];

const toggled = (list: string[], item: string) =>
  list.includes(item) ? list.filter((other) => other !== item) : [...list, item];

/** What is shown of a log. A link comes first, then the user's last layout, then a guess. */
export class Layout {
  readonly charts = signal<string[][]>([]);
  readonly readouts = signal<string[]>([]);
  readonly hidden = signal<string[]>([]);
  readonly colorBy = signal('');
  readonly camera = signal<CameraMode>('follow');
  readonly tab = signal('');
  readonly panel = signal('');
  readonly comparison = signal<Comparison | undefined>(undefined);
  /** Seconds ahead at which predictions are drawn. */
  readonly lookAhead = signal(0);
  readonly close: () => void;

  constructor(
    private readonly log: string,
    catalog: Catalog,
    live: boolean,
    link: Link,
  ) {
    const base = this.recall(catalog) ?? guess(catalog, live);
    const { charts = base.charts, readouts = base.readouts, colorBy = base.colorBy } = link;
    this.arrange({ ...base, charts, readouts, colorBy });
    this.comparison.value = link.comparison;
    // Merely opening a colleague's link must not replace one's own layout.
    let changed = false;
    this.close = effect(() => {
      const arrangement = this.arrangement();
      if (changed) this.save(arrangement);
      changed = true;
    });
  }

  reset(catalog: Catalog, live: boolean): void {
    this.arrange(guess(catalog, live));
  }

  /** Takes a channel off the charts, or gives it a chart of its own. */
  toggleChart(stream: string): void {
    const charts = this.charts.value;
    this.charts.value = charts.flat().includes(stream)
      ? without(charts, stream).filter((chart) => chart.length > 0)
      : [...charts, [stream]];
  }

  /** Moves a channel onto the chart at an index, by default the last. */
  overlay(stream: string, index = this.charts.value.length - 1): void {
    const charts = without(this.charts.value, stream);
    if (charts[index]) charts[index].push(stream);
    else charts.push([stream]);
    this.charts.value = charts.filter((chart) => chart.length > 0);
  }

  raise(index: number): void {
    const [above, chart] = this.charts.value.slice(index - 1, index + 1);
    if (above && chart) this.charts.value = this.charts.value.toSpliced(index - 1, 2, chart, above);
  }

  toggleReadout(stream: string): void {
    this.readouts.value = toggled(this.readouts.value, stream);
  }

  toggleHidden(stream: string): void {
    this.hidden.value = toggled(this.hidden.value, stream);
  }

  private arrangement(): Arrangement {
    return {
      charts: this.charts.value,
      readouts: this.readouts.value,
      hidden: this.hidden.value,
      colorBy: this.colorBy.value,
      camera: this.camera.value,
      tab: this.tab.value,
      panel: this.panel.value,
    };
  }

  private arrange(arrangement: Arrangement): void {
    batch(() => {
      this.charts.value = arrangement.charts;
      this.readouts.value = arrangement.readouts;
      this.hidden.value = arrangement.hidden;
      this.colorBy.value = arrangement.colorBy;
      this.camera.value = arrangement.camera;
      this.tab.value = arrangement.tab;
      this.panel.value = arrangement.panel;
    });
  }

  /** A new run of the same car or rig takes the latest layout whose channels it has. */
  private recall(catalog: Catalog): Arrangement | undefined {
    const fits = ({ charts, readouts }: Arrangement) =>
      charts.length > 0 &&
      [...charts.flat(), ...readouts].every((stream) => catalog.channels.has(stream));
    const saved = savedLayouts();
    return (saved.find(([log]) => log === this.log) ?? saved.find(([, other]) => fits(other)))?.[1];
  }

  private save(arrangement: Arrangement): void {
    const others = savedLayouts().filter(([log]) => log !== this.log);
    remember('layouts', [[this.log, arrangement], ...others].slice(0, SAVED_LAYOUTS));
  }
}

const without = (charts: string[][], stream: string) =>
  charts.map((chart) => chart.filter((other) => other !== stream));

function guess(catalog: Catalog, live: boolean): Arrangement {
  const channels = [...catalog.channels.values()];
  const sceneLeads = catalog.hasScene && !catalog.isTelemetry;
  const charted = defaultCharts(channels, sceneLeads ? 2 : live ? 4 : 5);
  return {
    charts: charted.map((stream) => [stream]),
    readouts: live && !sceneLeads ? defaultReadouts(channels) : [],
    hidden: [],
    colorBy: catalog.isTelemetry ? (speedChannel(channels)?.stream ?? charted[0] ?? '') : '',
    camera: catalog.isTelemetry ? 'top' : 'follow',
    tab: '',
    panel: '',
  };
}
