import { Disconnected } from '../protocol/log-client';
import type { Status } from './status';

const RETRY_MS = 1500;

/**
 * Runs a step again and again while it reports that it did some work. Each step looks at what is
 * wanted now, so a burst of changes costs one request at a time, not one each.
 */
export class Pump {
  private running = false;
  private woken = false;
  private stopped = false;

  constructor(
    private readonly step: () => Promise<boolean>,
    private readonly status: Status,
  ) {}

  wake(): void {
    this.woken = true;
    if (this.running) return;
    this.running = true;
    queueMicrotask(() => this.run());
  }

  stop(): void {
    this.stopped = true;
  }

  private async run(): Promise<void> {
    while (this.woken && !this.stopped) {
      this.woken = false;
      try {
        if (await this.step()) this.woken = true;
        this.status.setReachable(this, true);
      } catch (error) {
        if (this.stopped) break;
        if (error instanceof Disconnected) this.woken = true;
        this.status.fail(this, error);
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    this.running = false;
  }
}
