import { batch, effect, type Signal, signal } from '@preact/signals';
import { type Catalog, derivedStream } from '../data/catalog';
import { defaultCharts, defaultReadouts, speedChannel } from '../data/default-channels';
import { type Arrangement, BLANK, PARTS, type Scale } from './arrangement';
import type { Analysis, Comparison, Link, Mode } from './route';
import { layoutsByLog } from './saved-layouts';

const toggled = (list: string[], item: string) =>
  list.includes(item) ? list.filter((other) => other !== item) : [...list, item];

/** What is shown of a log. A link comes first, then the user's last layout, then a guess. */
export class Layout {
  readonly charts = signal(BLANK.charts);
  readonly readouts = signal(BLANK.readouts);
  readonly scales = signal(BLANK.scales);
  readonly formulas = signal(BLANK.formulas);
  readonly clockAxis = signal(BLANK.clockAxis);
  readonly hidden = signal(BLANK.hidden);
  readonly colorBy = signal(BLANK.colorBy);
  readonly cloudColor = signal(BLANK.cloudColor);
  readonly camera = signal(BLANK.camera);
  readonly startLine = signal(BLANK.startLine);
  readonly tab = signal(BLANK.tab);
  readonly panel = signal(BLANK.panel);

  readonly mode = signal<Mode>('review');
  readonly comparison = signal<Comparison>({ others: [{}] });
  readonly analysis = signal<Analysis>({ kind: 'scatter' });
  /** How far the camera was moved from its mode's own view. */
  readonly cameraOffset = signal<number[] | undefined>(undefined);
  /** Seconds ahead at which predictions are drawn. */
  readonly lookAhead = signal(0);
  /** Whether the charts are a guess from names alone, which the data has yet to bear out. */
  readonly isProvisional = signal(false);
  readonly close: () => void;
  private guessed?: Arrangement;
  /** Whether the next change is the viewer's own, and so not one to remember. */
  private isOwnChange = true;

  constructor(
    private readonly log: string,
    catalog: Catalog,
    live: boolean,
    link: Link,
  ) {
    const { layout: linked = {}, comparison, analysis } = link;
    const recalled = this.recall(catalog);
    const base = recalled ?? this.guess(catalog, live);
    // A link with charts is someone's whole view, so what it leaves out is off.
    const { hidden, clockAxis, cloudColor, startLine } = linked.charts ? BLANK : base;
    const formulas = { ...base.formulas, ...linked.formulas };
    this.arrange({ ...base, hidden, clockAxis, cloudColor, startLine, ...linked, formulas });
    this.isProvisional.value = !recalled && !linked.charts;
    this.cameraOffset.value = link.cameraOffset;
    if (comparison) this.comparison.value = comparison;
    if (analysis) this.analysis.value = analysis;
    this.mode.value = link.wall ? 'wall' : comparison ? 'compare' : analysis ? 'analyse' : 'review';
    // Merely opening a colleague's link must not replace one's own layout.
    this.close = effect(() => {
      const arrangement = this.arrangement();
      if (!this.isOwnChange) layoutsByLog.save(log, arrangement);
      this.isOwnChange = false;
    });
  }

  /** Maths channels and the start line are work, not looks, and so they stay. */
  reset(catalog: Catalog, live: boolean): void {
    const { formulas, startLine } = this.arrangement();
    batch(() => {
      this.arrange({ ...this.guess(catalog, live), formulas, startLine });
      this.isProvisional.value = true;
    });
  }

  /** Puts these channels, if any, on the guessed charts, unless the user has changed those. */
  settle(streams: string[]): void {
    const charts = this.charts.peek();
    this.isProvisional.value = false;
    if (streams.length === 0 || charts !== this.guessed?.charts) return;
    this.isOwnChange = true;
    this.charts.value = streams.slice(0, charts.length).map((stream) => [stream]);
    if (!streams.includes(this.colorBy.peek()) && charts.flat().includes(this.colorBy.peek())) {
      this.colorBy.value = streams[0] ?? '';
    }
  }

  /** Takes on a named layout. The start line belongs to the log, and stays. */
  apply(arrangement: Arrangement): void {
    this.arrange({ ...arrangement, startLine: this.startLine.peek() });
  }

  /** Sets the maths channels, of which `old` is now called `name`: either may be '' for none. */
  setFormulas(formulas: Arrangement['formulas'], old: string, name = ''): void {
    const [from, to] = [derivedStream(old), derivedStream(name)];
    const renamed = (streams: string[]) =>
      streams.flatMap((stream) => (stream !== from ? stream : name ? to : []));
    batch(() => {
      this.formulas.value = formulas;
      this.charts.value = this.charts.value.map(renamed).filter((chart) => chart.length > 0);
      this.readouts.value = renamed(this.readouts.value);
      this.colorBy.value = renamed([this.colorBy.value])[0] ?? '';
      if (!old && !this.charts.value.flat().includes(to)) this.toggleChart(to);
    });
  }

  setScale(stream: string, scale: Scale): void {
    this.scales.value = { ...this.scales.value, [stream]: scale };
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

  setHidden(streams: string[], hide: boolean): void {
    const others = this.hidden.value.filter((stream) => !streams.includes(stream));
    this.hidden.value = hide ? [...others, ...streams] : others;
  }

  arrangement(): Arrangement {
    return { ...BLANK, ...Object.fromEntries(PARTS.map((part) => [part, this[part].value])) };
  }

  private arrange(arrangement: Arrangement): void {
    batch(() => {
      for (const part of PARTS) (this[part] as Signal<unknown>).value = arrangement[part];
    });
  }

  /** A new run of the same car or rig takes the latest layout whose channels it has. */
  private recall(catalog: Catalog): Arrangement | undefined {
    const fits = ({ charts, readouts, formulas }: Arrangement) => {
      const own = Object.keys(formulas).map(derivedStream);
      const logged = [...charts.flat(), ...readouts].filter((stream) => !own.includes(stream));
      return (
        charts.length > 0 &&
        logged.length > 0 &&
        logged.every((stream) => catalog.channels.has(stream))
      );
    };
    const saved = layoutsByLog.list();
    const same = saved.find(([log]) => log === this.log)?.[1];
    const similar = saved.find(([, other]) => fits(other))?.[1];
    return same ?? (similar && { ...similar, startLine: undefined });
  }

  private guess(catalog: Catalog, live: boolean): Arrangement {
    const channels = [...catalog.channels.values()];
    const { sceneLeads } = catalog;
    const hasMap = catalog.isTelemetry && !sceneLeads;
    const charted = defaultCharts(channels, sceneLeads ? 2 : live ? 4 : 5);
    this.guessed = {
      ...BLANK,
      charts: charted.map((stream) => [stream]),
      readouts: live && !sceneLeads ? defaultReadouts(channels) : [],
      colorBy: hasMap ? (speedChannel(channels)?.stream ?? charted[0] ?? '') : '',
      camera: hasMap ? 'top' : 'follow',
    };
    return this.guessed;
  }
}

const without = (charts: string[][], stream: string) =>
  charts.map((chart) => chart.filter((other) => other !== stream));
