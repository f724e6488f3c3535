import type { Message, Metadata, Options, StateUpdate } from './messages';
import { Socket } from './socket';

export interface LiveEvents {
  onUpdate(update: StateUpdate, bytes: number): void;
  onMetadata(metadata: Metadata): void;
  /** What comes next does not follow on from what came before. */
  onBreak(skippedFrames: number): void;
  onConnected(connected: boolean): void;
  onDone(): void;
  onError(message: string): void;
}

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;

/** A LIVE session that reconnects by itself, and keeps its options when it does. */
export class LiveClient {
  private socket?: Socket;
  private started = false;
  private wanted: Options = {};
  private sent?: Options;
  private refused?: Options;
  private retryMs = FIRST_RETRY_MS;
  private timer?: ReturnType<typeof setTimeout>;
  /** The options that the updates now arriving were made with, unless they are changing. */
  inForce?: Options;

  constructor(
    private readonly url: () => string,
    private readonly events: LiveEvents,
  ) {
    this.reconnect();
  }

  configure(options: Options): void {
    if (JSON.stringify(options) === JSON.stringify(this.wanted)) return;
    this.wanted = options;
    this.sendOptions();
  }

  reconnect(): void {
    this.close();
    this.socket = new Socket(this.url(), {
      onMessage: (message, bytes) => this.receive(message, bytes),
      onClose: () => this.retry(),
    });
  }

  close(): void {
    clearTimeout(this.timer);
    this.socket?.close();
    this.started = false;
    this.sent = undefined;
    this.inForce = undefined;
  }

  private retry(): void {
    this.close();
    this.timer = setTimeout(() => this.reconnect(), this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, LONGEST_RETRY_MS);
    this.events.onConnected(false);
  }

  /** One change at a time, so that each answer is known for what it is. */
  private sendOptions(): void {
    const { wanted } = this;
    if (!this.started || this.sent || wanted === this.inForce || wanted === this.refused) return;
    if (Object.keys(wanted).length === 0) return;
    this.sent = wanted;
    this.inForce = undefined;
    this.socket?.send('reconfigure', { update_type: 'DELTA', config_update: wanted });
  }

  private receive(message: Message, bytes: number): void {
    switch (message.type) {
      case 'xviz/state_update':
        this.retryMs = FIRST_RETRY_MS;
        this.events.onUpdate(message.data, bytes);
        break;
      case 'xviz/metadata':
        this.acknowledge();
        this.events.onMetadata(message.data);
        break;
      case 'xviz/error':
        this.refused = this.sent ?? this.refused;
        this.sent = undefined;
        this.events.onError(String(message.data.message));
        this.sendOptions();
        break;
      case 'xvizd/skipped':
        this.events.onBreak(message.data.frames ?? 0);
        break;
      case 'xviz/transform_log_done':
        this.events.onDone();
    }
  }

  private acknowledge(): void {
    if (this.started && !this.sent) return;
    if (!this.started) this.events.onConnected(true);
    this.started = true;
    this.inForce = this.sent ?? {};
    this.sent = undefined;
    this.events.onBreak(0);
    this.sendOptions();
  }
}
