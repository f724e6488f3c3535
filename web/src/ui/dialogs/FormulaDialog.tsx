import { useMemo, useState } from 'preact/hooks';
import { derivedStream } from '../../data/catalog';
import { channelOffers } from '../../data/completion';
import { formatValue } from '../../data/format';
import { extremes, type Points } from '../../data/points';
import { overlap, type Range } from '../../data/range';
import { checkFormulas, type Formulas, previewOf } from '../../state/maths';
import { seriesColor } from '../../state/theme';
import { Plot } from '../charts/Plot';
import { Stack } from '../charts/Stack';
import { timeTicksOf } from '../charts/TimeChart';
import { pause, useFetched, useSession } from '../hooks';
import { Dialog, onFields, useAction } from './Dialog';
import { FormulaInput } from './FormulaInput';

/** A pause in typing after which the formula is tried. */
const TYPING_MS = 250;
const UNNAMED = 'preview';

/** Makes a maths channel, or changes the one called `editing`. */
export function FormulaDialog({ editing, onClose }: { editing: string; onClose(): void }) {
  const { layout, catalog, clock, source } = useSession();
  const { run, busy, failure } = useAction(onClose);
  const { [editing]: old, ...others } = layout.formulas.value;
  const [formula, setFormula] = useState(old?.formula ?? '');
  const [range] = useState(() => overlap(clock.view.peek(), clock.bounds.peek()));
  const channels = useMemo(
    () =>
      channelOffers(
        [...catalog.value.channels.values()].filter(
          ({ stream }) => stream !== derivedStream(editing),
        ),
      ),
    [catalog.value],
  );

  const tried = useFetched(
    async (signal) => {
      await pause(TYPING_MS, signal);
      if (!formula.trim()) return undefined;
      const name = editing || UNNAMED;
      const checked = await checkFormulas(source, { ...others, [name]: { formula } });
      const mistake = checked.mistakes.get(name);
      const points = mistake ? undefined : await previewOf(checked, name, range, signal);
      return { formula, mistake, points };
    },
    [formula],
  );
  const mistake = tried.value?.formula === formula ? tried.value.mistake : undefined;

  const save = async (name: string, unit: string) => {
    if (
      name !== editing &&
      (Object.hasOwn(others, name) || catalog.value.channels.has(derivedStream(name)))
    ) {
      throw new Error(`There is already a maths channel called ${name}.`);
    }
    const formulas: Formulas = { ...others, [name]: { formula: formula.trim(), unit } };
    const wrong = (await checkFormulas(source, formulas)).mistakes.get(name);
    if (wrong) throw new Error(wrong.problem);
    layout.setFormulas(formulas, editing, name);
  };
  const problem = mistake?.problem ?? tried.error?.message;
  return (
    <Dialog title="Maths channel" wide onClose={onClose}>
      <form onSubmit={onFields((field) => run(() => save(field('name'), field('unit'))))}>
        <div class="row">
          <input
            type="text"
            class="grow"
            name="name"
            aria-label="Name"
            placeholder="Name"
            title="A name with no dot or slash"
            pattern="[^.\/]*[^.\/\s][^.\/]*"
            autocomplete="off"
            required
            data-first
            defaultValue={editing}
          />
          <input
            type="text"
            name="unit"
            size={8}
            aria-label="Unit"
            placeholder="Unit"
            autocomplete="off"
            defaultValue={old?.unit ?? ''}
          />
        </div>
        <FormulaInput
          formula={formula}
          channels={channels}
          mistake={mistake}
          onChange={setFormula}
        />
        <div class="preview" aria-busy={tried.busy}>
          {problem ? (
            <p class="bad" role="alert">
              {problem}
            </p>
          ) : tried.value?.points ? (
            <Preview points={tried.value.points} range={range} />
          ) : (
            <p class="muted">
              Type a channel or a function, such as smooth, derivative or integral.
            </p>
          )}
        </div>
        {!problem && failure}
        <footer>
          {old && (
            <button type="button" onClick={() => run(() => layout.setFormulas(others, editing))}>
              Delete
            </button>
          )}
          <button type="submit" class="primary" disabled={busy}>
            Save
          </button>
        </footer>
      </form>
    </Dialog>
  );
}

function Preview({ points, range }: { points: Points; range: Range }) {
  const session = useSession();
  const reach = extremes(points, range);
  if (!reach) return <p class="muted">The formula has no value in the time on screen.</p>;
  return (
    <Stack axis={{ range, ticks: timeTicksOf(session, range) }}>
      {(grid) => (
        <figure class="chart" aria-label="Preview">
          <header class="legend">
            <span class="spacer" />
            <span class="reach">
              min <b class="min">{formatValue(reach.start)}</b> max{' '}
              <b class="max">{formatValue(reach.end)}</b>
            </span>
          </header>
          <Plot lines={[{ points, color: seriesColor(0) }]} range={range} grid={grid} />
        </figure>
      )}
    </Stack>
  );
}
