import type { Message, Metadata, Options, StateUpdate } from './messages';
import { mergeOptions } from './options';
import { Socket } from './socket';

/** The socket closed or never opened; trying again may work. */
export class Disconnected extends Error {
  constructor(message = 'The server cannot be reached.') {
    super(message);
  }
}

/** The server said no, in these words. */
export class Refused extends Error {}

export interface Query {
  start: number;
  end: number;
  /** Empty means all. */
  streams: readonly string[];
  /** Set by reconfigure first, unless they are already in force. */
  options?: Options;
  signal?: AbortSignal;
}

export type UpdateHandler = (update: StateUpdate, bytes: number) => void;

export interface ClientEvents {
  onMetadata?(metadata: Metadata): void;
  /** An error that did not end its request, such as one broken frame. */
  onError(message: string): void;
}

/** Other servers may answer the unstable requests with nothing at all. */
const SILENCE_MS = 5000;

type Listener = (message: Message, bytes: number) => boolean;

/**
 * A LOG session, opened on first use and again after a drop. Updates carry no request id, so
 * requests take turns.
 */
export class LogClient {
  private socket?: Socket;
  private waiting?: { listen: Listener; fail(error: Error): void };
  private queue: Promise<unknown> = Promise.resolve();
  private options: Options = {};
  private lastId = 0;
  private closed = false;
  private latest: Metadata = {};

  /** A server that is not `foreign` is known to end every request with a done. */
  constructor(
    private readonly url: () => string,
    private readonly events: ClientEvents,
    readonly foreign = false,
  ) {}

  metadata(): Promise<Metadata> {
    return this.inTurn(async () => this.latest);
  }

  configure(patch: Options): Promise<void> {
    return this.inTurn(() => this.reconfigure(patch));
  }

  read(query: Query, onUpdate: UpdateHandler): Promise<void> {
    return this.inTurn(async () => {
      if (query.signal?.aborted) return;
      if (query.options && this.changes(query.options)) await this.reconfigure(query.options);
      if (!query.signal?.aborted) await this.transformLog(query, onUpdate);
    });
  }

  /** Rejects with Refused if the server has no transform_point_in_time. */
  stateAt(time: number, streams: readonly string[], onUpdate: UpdateHandler): Promise<void> {
    return this.inTurn(() => {
      const id = this.nextId();
      const request = { id, query_timestamp: time, desired_streams: streams };
      this.socket?.send('transform_point_in_time', request);
      return this.until((message, bytes) => {
        if (message.type === 'xviz/state_update') {
          onUpdate(message.data, bytes);
          return this.foreign;
        }
        if (message.type === 'xviz/error' && this.foreign) throw new Refused(message.data.message);
        this.report(message);
        return message.type === 'xviz/transform_log_done' && message.data.id === id;
      }, this.foreign);
    });
  }

  /** Starts a new session at the next request, to see what a growing log has gained. */
  renew(): void {
    this.queue = this.queue.then(() => this.drop());
  }

  close(): void {
    this.closed = true;
    this.drop();
  }

  private async transformLog({ start, end, streams, signal }: Query, onUpdate: UpdateHandler) {
    const running = new Set<string | undefined>();
    const send = (end_timestamp: number) => {
      const id = this.nextId();
      running.add(id);
      const request = { id, start_timestamp: start, end_timestamp, desired_streams: streams };
      this.socket?.send('transform_log', request);
    };
    // XVIZ has no cancel, but a new request supersedes the running one.
    const cancel = () => send(start);
    send(end);
    signal?.addEventListener('abort', cancel);
    try {
      await this.until((message, bytes) => {
        if (message.type === 'xviz/state_update' && !signal?.aborted) onUpdate(message.data, bytes);
        if (message.type === 'xviz/transform_log_done') running.delete(message.data.id);
        this.report(message);
        return running.size === 0;
      });
    } finally {
      signal?.removeEventListener('abort', cancel);
    }
  }

  private changes(patch: Options): boolean {
    return JSON.stringify(mergeOptions(this.options, patch)) !== JSON.stringify(this.options);
  }

  private async reconfigure(patch: Options): Promise<void> {
    this.socket?.send('reconfigure', { update_type: 'DELTA', config_update: patch });
    await this.untilMetadata(this.foreign);
    this.options = mergeOptions(this.options, patch);
  }

  private inTurn<T>(request: () => Promise<T>): Promise<T> {
    const result = this.queue.then(() => this.connect()).then(request);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async connect(): Promise<void> {
    if (this.closed) throw new Disconnected();
    if (this.socket) return;
    this.socket = new Socket(this.url(), {
      onMessage: (message, bytes) => this.receive(message, bytes),
      onClose: () => this.drop(),
    });
    try {
      await this.untilMetadata(false);
      if (Object.keys(this.options).length > 0) await this.reconfigure(this.options);
    } catch (error) {
      this.drop();
      throw error;
    }
  }

  private untilMetadata(mayStaySilent: boolean): Promise<void> {
    return this.until((message) => {
      if (message.type === 'xviz/error') throw new Refused(message.data.message);
      return message.type === 'xviz/metadata';
    }, mayStaySilent);
  }

  /** Gives each message to `listen` until it returns true or throws. */
  private until(listen: Listener, mayStaySilent = false): Promise<void> {
    if (!this.socket) return Promise.reject(new Disconnected());
    return new Promise((resolve, reject) => {
      const giveUp = () => fail(new Refused('The server did not answer.'));
      const timer = mayStaySilent ? setTimeout(giveUp, SILENCE_MS) : undefined;
      const finish = () => {
        clearTimeout(timer);
        this.waiting = undefined;
      };
      const fail = (error: Error) => {
        finish();
        reject(error);
      };
      const listenOnce: Listener = (message, bytes) => {
        const done = listen(message, bytes);
        if (done) {
          finish();
          resolve();
        }
        return done;
      };
      this.waiting = { listen: listenOnce, fail };
    });
  }

  private receive(message: Message, bytes: number): void {
    if (message.type === 'xviz/metadata') {
      this.latest = message.data;
      this.events.onMetadata?.(message.data);
    }
    const waiting = this.waiting;
    try {
      if (waiting) waiting.listen(message, bytes);
      else this.report(message);
    } catch (error) {
      // Only after a refusal is the request known to be over.
      waiting?.fail(error as Error);
      if (!(error instanceof Refused)) this.drop();
    }
  }

  private report(message: Message): void {
    if (message.type === 'xviz/error') this.events.onError(String(message.data.message));
  }

  private drop(): void {
    this.socket?.close();
    this.socket = undefined;
    this.waiting?.fail(new Disconnected());
  }

  private nextId(): string {
    return String(++this.lastId);
  }
}
