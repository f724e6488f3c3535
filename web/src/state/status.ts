import { computed, signal } from '@preact/signals';
import { Disconnected } from '../protocol/log-client';

const MAX_NOTICES = 50;

/** What has gone wrong in a session. */
export class Status {
  private readonly dismissed = new Set<string>();
  private readonly cutOff = signal<readonly object[]>([]);
  readonly notices = signal<readonly string[]>([]);
  readonly reconnecting = computed(() => this.cutOff.value.length > 0);

  /** The same words are shown once, however often a request meets the fault. */
  readonly notify = (text: string): void => {
    const notices = this.notices.peek();
    if (this.dismissed.has(text) || notices.includes(text)) return;
    this.notices.value = [...notices, text].slice(-MAX_NOTICES);
  };

  dismiss(): void {
    for (const text of this.notices.peek()) this.dismissed.add(text);
    this.notices.value = [];
  }

  setReachable(part: object, reachable: boolean): void {
    const parts = this.cutOff.peek();
    if (parts.includes(part) !== reachable) return;
    this.cutOff.value = reachable ? parts.filter((other) => other !== part) : [...parts, part];
  }

  fail(part: object, error: unknown): void {
    this.setReachable(part, !(error instanceof Disconnected));
    if (!(error instanceof Disconnected)) this.notify((error as Error).message);
  }
}
