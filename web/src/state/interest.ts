import { signal } from '@preact/signals';

/** Scrolling through channels should not send a request for every row that passes. */
const DEBOUNCE_MS = 40;

/** The streams that something on the page is showing. */
export class Interest {
  private readonly claims = new Set<readonly string[]>();
  private timer?: ReturnType<typeof setTimeout>;
  readonly streams = signal<readonly string[]>([]);

  /** Returns the function that withdraws the claim. */
  claim(streams: readonly string[]): () => void {
    const claim = [...streams];
    this.claims.add(claim);
    this.publishSoon();
    return () => {
      this.claims.delete(claim);
      this.publishSoon();
    };
  }

  private publishSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      const streams = [...new Set([...this.claims].flat())].sort();
      if (streams.join('\n') !== this.streams.peek().join('\n')) this.streams.value = streams;
    }, DEBOUNCE_MS);
  }
}
