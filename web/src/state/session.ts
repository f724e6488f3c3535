import { batch, computed, effect, type Signal, signal, untracked } from '@preact/signals';
import { type Catalog, formulaName } from '../data/catalog';
import type { Cell } from '../data/csv';
import { EVENTS_STREAM } from '../data/events';
import { LAPS_STREAM, lapsOfInfo } from '../data/laps';
import type { Range } from '../data/range';
import type { LogClient } from '../protocol/log-client';
import { type Options, POSE_STREAM } from '../protocol/messages';
import { mergeOptions } from '../protocol/options';
import { type Source, sourceName } from '../protocol/source';
import { Annotations } from './annotations';
import { Clock, DEFAULT_LIVE_SPAN } from './clock';
import type { Overlay } from './comparison';
import { replaceConstantCharts } from './constant-channels';
import { Interest } from './interest';
import { Layout } from './layout';
import { LineLaps } from './line-laps';
import { LIVE_OPTIONS, LiveFeed } from './live-feed';
import { Marks } from './marks';
import { type Checked, Maths } from './maths';
import { Player } from './player';
import { logClient, type Probe, probe } from './probe';
import { Pump } from './pump';
import type { Link } from './route';
import { Status } from './status';
import { TraceLoader } from './trace-loader';
import { Traces } from './traces';

/** How often a live source is asked for new channels, laps and its state. */
const RECHECK_MS = 3000;
/** Seconds that a feed may be silent while its source grows, before it is taken for dead. */
const DEAD_FEED = 10;

/** What a mode other than Review is showing, for export. */
export interface Shown {
  /** For the file's name. */
  name: string;
  range: Range;
  streams: string[];
  /** Its own figures, under a row of headings. */
  table(): Cell[][];
}

/** One open log or live source, and all that the page knows of it. */
export class Session {
  readonly source: Source;
  readonly hasPast: boolean;
  readonly catalog: Signal<Catalog>;
  readonly layout: Layout;
  readonly status = new Status();
  readonly clock = new Clock();
  readonly marks = new Marks();
  readonly traces = new Traces();
  /** Channels wanted over the whole view. */
  readonly charted = new Interest();
  /** Streams wanted at the cursor. */
  readonly shown = new Interest();
  /** What the user has chosen in the log's selects. */
  readonly options = signal<Options>({});
  readonly optionsInForce = computed((): Options => {
    const { info, isTelemetry } = this.catalog.value;
    const live = isTelemetry && this.clock.following.value && LIVE_OPTIONS;
    return { ...info.options, ...live, ...this.options.value };
  });
  readonly feed = signal<LiveFeed | undefined>(undefined);
  /** Whether the source was live, and has finished since it was opened. */
  readonly hasEnded = signal(false);
  /** The laps that Compare is showing, for the map. */
  readonly overlay = signal<Overlay | undefined>(undefined);
  readonly onScreen = signal<Shown | undefined>(undefined);
  /** The maths channel that is being edited, or '' for a new one. */
  readonly openFormula = signal<string | undefined>(undefined);
  readonly maths: Maths;
  readonly annotations: Annotations;
  readonly lineLaps: LineLaps;
  readonly player: Player;
  readonly loader: TraceLoader;
  /** Each kind of request has a socket of its own, so that a long one holds up no other kind. */
  readonly clients: Record<'frames' | 'traces' | 'runs' | 'series', LogClient>;

  /** Stored frames go out quickest whole, so only telemetry is filtered. */
  readonly frameStreams = computed(() => {
    if (!this.catalog.value.isTelemetry) return [];
    const marks = this.clock.live.value ? [LAPS_STREAM, EVENTS_STREAM] : [];
    const wanted = [...this.shown.streams.value, ...this.charted.streams.value];
    return this.available([...new Set([POSE_STREAM, ...marks, ...wanted])].sort());
  });

  private readonly events = new Pump(() => this.fetchEvents(), this.status);
  private readonly checker = new Pump(() => this.recheck(), this.status);
  private checkTimer?: ReturnType<typeof setTimeout>;
  private readonly disposers: (() => void)[];
  private closed = false;

  constructor(link: Link, { catalog, live, hasPast }: Probe) {
    const { clock, status } = this;
    this.source = link.source;
    this.hasPast = hasPast;
    this.catalog = signal(catalog);
    this.layout = new Layout(sourceName(link.source), catalog, live, link);
    // A log of stored frames computes nothing.
    const formulas = computed(() => (catalog.isTelemetry ? this.layout.formulas.value : {}));
    this.maths = new Maths(link.source, formulas, (checked) => this.recompute(checked), status);
    const connect = (narrow: boolean) =>
      logClient(() => this.maths.source.peek(), status.notify, narrow);
    const { isTelemetry } = catalog;
    this.clients = {
      frames: connect(false),
      traces: connect(isTelemetry),
      runs: connect(isTelemetry),
      series: connect(isTelemetry),
    };
    this.adopt(catalog);
    clock.setLive(live);
    this.goTo(link);

    const ifPast = (client: LogClient) => () => (hasPast ? client : undefined);
    this.player = new Player(clock, this.frameStreams, ifPast(this.clients.frames), status);
    const source = {
      client: ifPast(this.clients.traces),
      canSummarize: catalog.isTelemetry,
      isLiveExact: () => this.optionsInForce.peek().samples === 'all',
    };
    const atCursor = computed(() =>
      this.frameStreams.value.filter((stream) => this.catalog.value.channels.has(stream)),
    );
    const streams = {
      overView: computed(() => this.available(this.charted.streams.value)),
      atCursor,
    };
    this.loader = new TraceLoader(clock, streams, this.traces, source, status);
    this.events.wake();
    if (live) this.startLive();
    else this.recheckLater();
    // A session on stored frames knows only those that were there when it began.
    const stopRenewing = effect(() => {
      if (!clock.following.value && live && !catalog.isTelemetry) untracked(() => this.renew());
    });
    this.annotations = new Annotations(link.source, clock, status);
    this.lineLaps = new LineLaps(this.clients.runs, this);
    this.disposers = [stopRenewing, replaceConstantCharts(this)];
  }

  get title(): string {
    return this.catalog.value.info.session?.identifier || sourceName(this.source) || 'Log';
  }

  /** The link to what is on screen. */
  link(): Link {
    const { clock, layout } = this;
    const [origin, following, zoom] = [clock.origin.value, clock.following.value, clock.zoom.value];
    const [mark, window, mode] = [clock.mark.value, clock.liveSpan.value, layout.mode.value];
    const { colorBy, camera, ...arrangement } = layout.arrangement();
    const { hasScene } = this.catalog.value;
    return {
      source: this.source,
      time: following ? undefined : clock.time.value - origin,
      mark: mark === undefined ? undefined : mark - origin,
      zoom: zoom && !following ? { start: zoom.start - origin, end: zoom.end - origin } : undefined,
      window: clock.live.value && window !== DEFAULT_LIVE_SPAN ? window : undefined,
      layout: { ...arrangement, ...(hasScene && { camera, colorBy: colorBy || undefined }) },
      cameraOffset: layout.cameraOffset.value,
      comparison: mode === 'compare' ? layout.comparison.value : undefined,
      analysis: mode === 'analyse' ? layout.analysis.value : undefined,
      wall: mode === 'wall',
    };
  }

  async reconfigure(patch: Options): Promise<void> {
    try {
      if (this.hasPast && (this.catalog.peek().isTelemetry || !this.feed.peek())) {
        await this.clients.frames.configure(patch);
      }
      this.options.value = mergeOptions(this.options.peek(), patch);
      this.player.refresh();
    } catch (error) {
      this.status.notify((error as Error).message);
    }
  }

  /** Drops all that was fetched, because the source has begun anew. */
  forget(): void {
    this.traces.clear();
    this.marks.clear();
    this.player.recent.clear();
    this.player.refresh();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.checkTimer);
    for (const dispose of this.disposers) dispose();
    this.events.stop();
    this.checker.stop();
    const parts = [
      this.feed.peek(),
      this.player,
      this.loader,
      this.layout,
      this.lineLaps,
      this.maths,
      this.annotations,
    ];
    for (const part of [...parts, ...Object.values(this.clients)]) part?.close();
  }

  private goTo({ time, mark, zoom, window }: Link): void {
    const { clock } = this;
    const origin = clock.origin.peek();
    if (window) clock.setLiveSpan(window);
    if (mark !== undefined) clock.mark.value = origin + mark;
    if (zoom) clock.show({ start: origin + zoom.start, end: origin + zoom.end });
    clock.seek(origin + (time ?? zoom?.start ?? 0));
    if (!this.hasPast || (time === undefined && !zoom)) clock.follow();
  }

  private adopt(catalog: Catalog): void {
    const { start = 0, end = start } = catalog;
    const known = this.clock.bounds.peek();
    this.clock.setBounds({ start, end: start === known.start ? Math.max(end, known.end) : end });
    this.marks.loggedLaps.value = lapsOfInfo(catalog.info);
  }

  private available(streams: readonly string[]): string[] {
    return streams.filter((stream) => !this.catalog.value.lacks(stream));
  }

  /** Starts every connection anew, with other maths channels. */
  private recompute({ source, catalog }: Checked): void {
    if (this.closed) return;
    batch(() => {
      this.maths.source.value = source;
      this.catalog.value = catalog;
      this.renew();
      this.feed.peek()?.reconnect();
      this.loader.refresh();
      this.traces.clear((stream) => formulaName(stream) !== undefined);
      this.player.refresh();
    });
  }

  private renew(): void {
    for (const client of Object.values(this.clients)) client.renew();
  }

  private async fetchEvents(): Promise<boolean> {
    const catalog = this.catalog.peek();
    if (this.hasPast && catalog.isTelemetry && catalog.streams.has(EVENTS_STREAM)) {
      await this.marks.fetchEvents(this.clients.runs, this.clock.bounds.peek());
    }
    return false;
  }

  private recheckSoon(ended: boolean): void {
    if (!this.hasPast) {
      if (ended) this.endLive();
      return;
    }
    this.checker.wake();
    this.events.wake();
  }

  private async recheck(): Promise<boolean> {
    clearTimeout(this.checkTimer);
    const source = this.maths.source.peek();
    const { catalog, live } = await probe(source).finally(() => this.recheckLater());
    const feed = this.feed.peek();
    if (this.closed) return false;
    if (source !== this.maths.source.peek()) return true;
    if (!feed && !live && catalog.info.state === 'abandoned') return false;
    const old = this.catalog.peek();
    const hasGrown = (catalog.end ?? 0) > this.clock.bounds.peek().end;
    batch(() => {
      const restarted = catalog.start !== undefined && catalog.start !== this.clock.origin.peek();
      if (restarted) this.forget();
      if (restarted || !live || catalog.differsFrom(old)) {
        this.catalog.value = catalog;
        this.adopt(catalog);
        this.renew();
        this.events.wake();
        if (catalog.channels.size !== old.channels.size) this.maths.retry();
        if (old.channels.size === 0 && catalog.channels.size > 0) this.layout.reset(catalog, live);
      }
      if (!live) this.endLive();
      else if (!feed) {
        this.startLive();
        this.clock.follow();
      }
    });
    if (live && hasGrown && feed && feed.silence.peek() > DEAD_FEED) feed.reconnect();
    return false;
  }

  private recheckLater(): void {
    // A run that was only abandoned opens again with its next sample.
    const mayResume = this.catalog.peek().info.state === 'abandoned';
    if (this.closed || !(this.feed.peek() || mayResume)) return;
    // A source with a great many channels is asked less often.
    const wait = RECHECK_MS + this.catalog.peek().streams.size;
    this.checkTimer = setTimeout(() => this.checker.wake(), wait);
  }

  private startLive(): void {
    this.hasEnded.value = false;
    this.clock.setLive(true);
    this.feed.value = new LiveFeed(this, (ended) => this.recheckSoon(ended));
  }

  private endLive(): void {
    clearTimeout(this.checkTimer);
    this.feed.peek()?.close();
    this.feed.value = undefined;
    this.hasEnded.value = true;
    this.clock.setLive(false);
    this.recheckLater();
  }
}
