import { effect, type ReadonlySignal, signal } from '@preact/signals';
import { type Catalog, derivedStream } from '../data/catalog';
import type { Points } from '../data/points';
import type { Range } from '../data/range';
import { Refused } from '../protocol/log-client';
import type { Source } from '../protocol/source';
import type { Formula } from './arrangement';
import { catalogOf, logClient } from './probe';
import { Pump } from './pump';
import type { Status } from './status';
import { optionsFor, periodFor } from './trace-loader';
import { SampleBatch, Traces } from './traces';

export type Formulas = Record<string, Formula>;

/** What is wrong with a formula, and at which character from 0, if that is known. */
export interface Mistake {
  problem: string;
  from?: number;
}

export interface Checked {
  /** The source with those of the formulas that work. */
  source: Source;
  catalog: Catalog;
  mistakes: Map<string, Mistake>;
}

function withFormulas(source: Source, formulas: [string, Formula][]): Source {
  const options = formulas.flatMap(([name, { formula, unit }]) => [
    [`derive.${name}`, formula],
    ...(unit ? [[`derive.${name}.unit`, unit]] : []),
  ]);
  return { ...source, options: Object.fromEntries(options) };
}

function mistakeIn(message: string, name: string): Mistake | undefined {
  const line = message.split('\n').find((text) => text.includes(`derive.${name}: `));
  const said = line?.split(`derive.${name}: `)[1];
  if (said === undefined) return undefined;
  const [, column, problem = said] = /^column (\d+) of `.*?`: (.*)/.exec(said) ?? [];
  return { problem, from: column ? Number(column) - 1 : undefined };
}

/** Tries formulas on a log. One that is wrong costs only itself and those that use it. */
export async function checkFormulas(plain: Source, formulas: Formulas): Promise<Checked> {
  const mistakes = new Map<string, Mistake>();
  for (;;) {
    const tried = Object.entries(formulas).filter(([name]) => !mistakes.has(name));
    const source = withFormulas(plain, tried);
    const known = mistakes.size;
    try {
      const catalog = await catalogOf(
        logClient(
          () => source,
          () => {},
        ),
      );
      // A live log opens in spite of a mistake, as the channel may yet come.
      for (const [name] of tried) {
        const mistake = catalog.info.derive_errors?.[name];
        if (mistake) mistakes.set(name, mistake);
      }
      if (mistakes.size === known) return { source, catalog, mistakes };
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      for (const [name] of tried) {
        const mistake = mistakeIn(error.message, name);
        if (mistake) mistakes.set(name, mistake);
      }
      if (mistakes.size === known) throw error;
    }
  }
}

/** A formula's line over a range, as a chart would draw it. */
export async function previewOf(
  { source }: Checked,
  name: string,
  range: Range,
  signal: AbortSignal,
): Promise<Points> {
  const [stream, period] = [derivedStream(name), periodFor(range)];
  const [samples, traces, streams] = [new SampleBatch(() => true), new Traces(), [stream]];
  const errors: string[] = [];
  const client = logClient(
    () => source,
    (message) => errors.push(message),
    true,
  );
  const query = { ...range, streams, options: optionsFor({ period, streams }), signal };
  await client.read(query, (update) => samples.collect(update)).finally(() => client.close());
  if (errors.length > 0) throw new Error(errors[0]);
  samples.commitTo(traces, period === 0);
  traces.get(stream).coverage.add(range, period);
  return traces.get(stream).points(range);
}

/** Keeps the layout's maths channels in force on the server. */
export class Maths {
  /** The source with the formulas that work, for every new connection to use. */
  readonly source;
  readonly mistakes = signal<ReadonlyMap<string, Mistake>>(new Map());
  private applied = '{}';
  private readonly pump: Pump;
  private readonly dispose: () => void;

  constructor(
    private readonly plain: Source,
    private readonly formulas: ReadonlySignal<Formulas>,
    private readonly onChange: (checked: Checked) => void,
    status: Status,
  ) {
    this.source = signal(plain);
    this.pump = new Pump(() => this.apply(), status);
    this.dispose = effect(() => {
      formulas.value;
      this.pump.wake();
    });
  }

  /** Tries the formulas that failed again, because a live source has new channels. */
  retry(): void {
    if (this.mistakes.peek().size === 0) return;
    this.applied = '';
    this.pump.wake();
  }

  close(): void {
    this.pump.stop();
    this.dispose();
  }

  private async apply(): Promise<boolean> {
    const wanted = JSON.stringify(this.formulas.peek());
    if (wanted === this.applied) return false;
    const checked = await checkFormulas(this.plain, this.formulas.peek());
    this.applied = wanted;
    this.mistakes.value = checked.mistakes;
    this.onChange(checked);
    return false;
  }
}
