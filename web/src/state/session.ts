import { batch, computed, effect, type Signal, signal, untracked } from '@preact/signals';
import type { Catalog } from '../data/catalog';
import { EVENTS_STREAM } from '../data/events';
import { LAPS_STREAM, lapsOfInfo } from '../data/laps';
import type { LogClient } from '../protocol/log-client';
import { type Options, POSE_STREAM } from '../protocol/messages';
import { mergeOptions } from '../protocol/options';
import { type Source, sourceName } from '../protocol/source';
import { Clock } from './clock';
import { Interest } from './interest';
import { Layout } from './layout';
import { LIVE_OPTIONS, LiveFeed } from './live-feed';
import { Marks } from './marks';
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
  readonly player: Player;
  readonly loader: TraceLoader;
  /** Each kind of request has a socket of its own, so that a long one holds up no other kind. */
  readonly clients: Record<'frames' | 'traces' | 'runs', LogClient>;

  /** Stored frames go out quickest whole, so only telemetry is filtered. */
  readonly frameStreams = computed(() => {
    if (!this.catalog.value.isTelemetry) return [];
    const marks = this.clock.live.value ? [LAPS_STREAM, EVENTS_STREAM] : [];
    const wanted = [...this.shown.streams.value, ...this.charted.streams.value];
    return [...new Set([POSE_STREAM, ...marks, ...wanted])].sort();
  });

  private readonly events = new Pump(() => this.fetchEvents(), this.status);
  private readonly checker = new Pump(() => this.recheck(), this.status);
  private checkTimer?: ReturnType<typeof setTimeout>;
  private readonly stopRenewing: () => void;
  private closed = false;

  constructor(link: Link, { catalog, live, hasPast }: Probe) {
    const { clock, status } = this;
    this.source = link.source;
    this.hasPast = hasPast;
    this.catalog = signal(catalog);
    this.layout = new Layout(sourceName(link.source), catalog, live, link);
    const connect = (narrow: boolean) => logClient(link.source, status.notify, narrow);
    const { isTelemetry } = catalog;
    this.clients = {
      frames: connect(false),
      traces: connect(isTelemetry),
      runs: connect(isTelemetry),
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
    const streams = { overView: this.charted.streams, atCursor };
    this.loader = new TraceLoader(clock, streams, this.traces, source, status);
    this.events.wake();
    if (live) this.feed.value = new LiveFeed(this, (ended) => this.recheckSoon(ended));
    // A session on stored frames knows only those that were there when it began.
    this.stopRenewing = effect(() => {
      if (!clock.following.value && live && !catalog.isTelemetry) untracked(() => this.renew());
    });
  }

  get title(): string {
    return this.catalog.value.info.session?.identifier || sourceName(this.source) || 'Log';
  }

  /** The link to what is on screen. */
  link(): Link {
    const { clock, layout } = this;
    const [origin, following, zoom] = [clock.origin.value, clock.following.value, clock.zoom.value];
    return {
      source: this.source,
      time: following ? undefined : clock.time.value - origin,
      zoom: zoom && !following ? { start: zoom.start - origin, end: zoom.end - origin } : undefined,
      charts: layout.charts.value,
      readouts: layout.readouts.value,
      colorBy: this.catalog.value.hasScene ? layout.colorBy.value || undefined : undefined,
      comparison: layout.comparison.value,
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
    this.stopRenewing();
    this.events.stop();
    this.checker.stop();
    const parts = [this.feed.peek(), this.player, this.loader, this.layout];
    for (const part of [...parts, ...Object.values(this.clients)]) part?.close();
  }

  private goTo({ time, zoom }: Link): void {
    const { clock } = this;
    const origin = clock.origin.peek();
    if (zoom) clock.show({ start: origin + zoom.start, end: origin + zoom.end });
    clock.seek(origin + (time ?? zoom?.start ?? 0));
    if (!this.hasPast || (time === undefined && !zoom)) clock.follow();
  }

  private adopt(catalog: Catalog): void {
    const { start = 0, end = start } = catalog;
    const known = this.clock.bounds.peek();
    this.clock.setBounds({ start, end: start === known.start ? Math.max(end, known.end) : end });
    this.marks.laps.value = lapsOfInfo(catalog.info);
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
    const { catalog, live } = await probe(this.source).finally(() => this.recheckLater());
    const feed = this.feed.peek();
    if (this.closed || !feed) return false;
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
        if (old.channels.size === 0 && catalog.channels.size > 0) this.layout.reset(catalog, live);
      }
      if (!live) this.endLive();
    });
    if (live && hasGrown && feed.silence.peek() > DEAD_FEED) feed.reconnect();
    return false;
  }

  private recheckLater(): void {
    if (this.closed || !this.feed.peek()) return;
    // A source with a great many channels is asked less often.
    const wait = RECHECK_MS + this.catalog.peek().streams.size;
    this.checkTimer = setTimeout(() => this.checker.wake(), wait);
  }

  private endLive(): void {
    clearTimeout(this.checkTimer);
    this.feed.peek()?.close();
    this.feed.value = undefined;
    this.clock.setLive(false);
  }
}
