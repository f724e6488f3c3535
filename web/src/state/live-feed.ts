import { batch, computed, effect, type ReadonlySignal, type Signal, signal } from '@preact/signals';
import { Catalog } from '../data/catalog';
import { updateTime } from '../data/frame';
import type { Range } from '../data/range';
import { LiveClient } from '../protocol/live-client';
import { enumName, type Options, POSE_STREAM, type StateUpdate } from '../protocol/messages';
import type { Source } from '../protocol/source';
import type { Clock } from './clock';
import { ageOf, Liveness } from './liveness';
import type { Marks } from './marks';
import type { Player } from './player';
import { liveUrl } from './probe';
import type { Status } from './status';
import { SampleBatch, type Traces } from './traces';

/** Every sample comes, so that a readout ends on the last and a chart misses no spike. */
export const LIVE_OPTIONS = { samples: 'all' };

const DRAW_MS = 60;
const TICK_MS = 250;
/** Samples kept of each channel. Older ones are fetched again when they are looked at. */
const KEPT_SAMPLES = 200_000;

/** The parts of a session that a feed reads and fills. */
interface FedSession {
  readonly maths: { source: ReadonlySignal<Source> };
  readonly hasPast: boolean;
  readonly catalog: Signal<Catalog>;
  readonly options: ReadonlySignal<Options>;
  readonly frameStreams: ReadonlySignal<string[]>;
  readonly status: Status;
  readonly clock: Clock;
  readonly marks: Marks;
  readonly traces: Traces;
  readonly player: Player;
  forget(): void;
}

/** Brings a live source's updates into a session's frames, traces and clock. */
export class LiveFeed {
  private readonly client: LiveClient;
  private readonly samples = new SampleBatch(() => true);
  /** The stretch that has come without a break. */
  private unbroken?: Range & { streams: readonly string[]; period: number };
  private edge = -Infinity;
  private drawTimer?: ReturnType<typeof setTimeout>;
  private readonly now = signal(Date.now());
  private readonly arrival = signal(Date.now());
  private readonly ticker = setInterval(() => {
    this.now.value = Date.now();
  }, TICK_MS);
  private readonly dispose: () => void;
  readonly skipped = signal(0);

  /** Seconds since the last update came. */
  readonly silence = computed(() => Math.max(0, this.now.value - this.arrival.value) / 1000);

  /** Seconds by which the newest data is behind this computer's clock. */
  readonly lag = computed(
    () => ageOf(this.session.clock.bounds.peek().end, this.now.value) ?? this.silence.value,
  );

  private readonly liveness = new Liveness();
  /** Seconds without data, if so many that the run seems to have stopped. */
  readonly stoppedFor = computed(() =>
    this.liveness.stoppedFor(this.session.clock.bounds.value.end, this.now.value),
  );

  constructor(
    private readonly session: FedSession,
    onRecheck: (ended: boolean) => void,
  ) {
    const { status, catalog, maths } = session;
    // Telemetry can be too wide to take whole, and its past is fetched as the charts need it.
    const narrow = catalog.peek().isTelemetry && session.hasPast;
    const url = () =>
      liveUrl(maths.source.peek(), narrow ? { streams: POSE_STREAM, history: '1' } : {});
    this.client = new LiveClient(url, {
      onUpdate: (update, bytes) => this.receive(update, bytes),
      onMetadata: (metadata) => {
        if (!narrow) catalog.value = new Catalog(metadata);
      },
      onBreak: (frames) => {
        this.draw();
        this.unbroken = undefined;
        this.skipped.value += frames;
      },
      onConnected: (connected) => {
        status.setReachable(this, connected);
        onRecheck(false);
      },
      onDone: () => {
        this.draw();
        onRecheck(true);
      },
      onError: status.notify,
    });
    this.dispose = effect(() => {
      const streams = narrow && { ...LIVE_OPTIONS, streams: session.frameStreams.value };
      this.client.configure({ ...streams, ...session.options.value });
    });
  }

  reconnect(): void {
    this.draw();
    this.unbroken = undefined;
    this.client.reconnect();
  }

  close(): void {
    this.draw();
    this.client.close();
    this.dispose();
    clearInterval(this.ticker);
    this.session.status.setReachable(this, true);
  }

  private receive(update: StateUpdate, bytes: number): void {
    const { player, clock, hasPast } = this.session;
    const time = updateTime(update);
    const persistent = enumName(update.update_type) === 'PERSISTENT';
    if (!hasPast && !persistent && time < this.edge && time <= clock.bounds.peek().start) {
      this.startOver();
    }
    if (persistent || time >= player.recent.end) player.recent.append(update, bytes);
    if (!persistent && Number.isFinite(time)) this.extend(update, time);
    this.drawTimer ??= setTimeout(() => this.draw(), DRAW_MS);
  }

  private extend(update: StateUpdate, time: number): void {
    const { clock, catalog, hasPast } = this.session;
    const isFirstData =
      this.edge === -Infinity &&
      (!hasPast || (catalog.peek().start === undefined && catalog.peek().isTelemetry));
    if (isFirstData) clock.setBounds({ start: time, end: time });
    this.edge = Math.max(this.edge, time);
    const options = this.client.inForce;
    // Held values are not samples, so the charts then fetch their own.
    if (hasPast && catalog.peek().isTelemetry && options?.samples === 'last') return;
    this.samples.collect(update);
    if (!options) return;
    const rate = Number(options.rate ?? catalog.peek().info.options?.rate);
    this.unbroken ??= {
      start: time,
      end: time,
      streams: (options.streams as string[] | undefined) ?? [...catalog.peek().channels.keys()],
      period: options.samples === 'minmax' ? 1 / rate : 0,
    };
    this.unbroken.end = Math.max(this.unbroken.end, time);
  }

  /** The source has gone back to its beginning, as a looping replay does. */
  private startOver(): void {
    this.draw();
    this.session.forget();
    this.unbroken = undefined;
    this.edge = -Infinity;
  }

  private draw(): void {
    if (this.drawTimer === undefined) return;
    clearTimeout(this.drawTimer);
    this.drawTimer = undefined;
    const { traces, clock, player } = this.session;
    batch(() => {
      for (const trace of this.samples.commitTo(traces, false)) {
        const isWatched = !clock.following.peek() && this.session.hasPast;
        if (!isWatched && trace.length > 1.2 * KEPT_SAMPLES) trace.keepNewest(KEPT_SAMPLES);
        trace.changed();
      }
      if (this.unbroken) {
        const { start, end, streams, period } = this.unbroken;
        for (const stream of streams) traces.get(stream).coverage.add({ start, end }, period);
        this.unbroken.start = end;
      }
      const bounds = clock.bounds.peek();
      if (this.edge > bounds.end) clock.setBounds({ start: bounds.start, end: this.edge });
      this.arrival.value = Date.now();
      this.session.marks.take(player.recent.last);
      player.show();
    });
  }
}
