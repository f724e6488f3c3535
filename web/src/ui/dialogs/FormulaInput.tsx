import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { completions, type Offer } from '../../data/completion';
import type { Mistake } from '../../state/maths';

interface FormulaInputProps {
  formula: string;
  channels: Offer[];
  mistake?: Mistake;
  onChange(formula: string): void;
}

/** A formula's box, which completes names and underlines a mistake where it is. */
export function FormulaInput({ formula, channels, mistake, onChange }: FormulaInputProps) {
  const box = useRef<HTMLTextAreaElement>(null);
  const nextCaret = useRef<number | undefined>(undefined);
  /** Where the user last typed; absent while no offers are wanted. */
  const [caret, setCaret] = useState<number | undefined>(undefined);
  const [active, setActive] = useState(0);
  const { from, to, offers } = completions(formula, caret ?? 0, channels);
  useLayoutEffect(() => {
    const place = nextCaret.current;
    if (place !== undefined) box.current?.setSelectionRange(place, place);
    nextCaret.current = undefined;
  });

  const accept = ({ text }: Offer) => {
    nextCaret.current = from + text.length;
    setCaret(undefined);
    onChange(formula.slice(0, from) + text + formula.slice(to));
  };
  const onKeyDown = (event: KeyboardEvent) => {
    const [{ key }, offer] = [event, offers[active]];
    if (!offer && key === 'Enter') box.current?.form?.requestSubmit();
    else if (!offer) return;
    else if (key === 'Enter' || key === 'Tab') accept(offer);
    else if (key === 'ArrowDown') setActive((active + 1) % offers.length);
    else if (key === 'ArrowUp') setActive((active + offers.length - 1) % offers.length);
    else if (key === 'Escape') setCaret(undefined);
    else return;
    event.preventDefault();
  };
  return (
    <div class="formula">
      <Underlined formula={formula} mistake={mistake} />
      <textarea
        ref={box}
        aria-autocomplete="list"
        aria-label="Formula"
        aria-controls="formula-offers"
        aria-activedescendant={offers.length > 0 ? `formula-offer-${active}` : undefined}
        aria-invalid={mistake !== undefined}
        placeholder="torque * rpm / 9549"
        spellcheck={false}
        autocapitalize="off"
        rows={1}
        required
        value={formula}
        onKeyDown={onKeyDown}
        onBlur={() => setCaret(undefined)}
        onClick={() => setCaret(undefined)}
        onInput={({ currentTarget }) => {
          setCaret(currentTarget.selectionStart);
          setActive(0);
          onChange(currentTarget.value.replaceAll('\n', ' '));
        }}
      />
      <div id="formula-offers" role="listbox" aria-label="Completions" hidden={offers.length === 0}>
        {offers.map((offer, index) => (
          <div
            key={offer.text}
            id={`formula-offer-${index}`}
            class="list-row"
            role="option"
            tabIndex={-1}
            aria-selected={index === active}
            onMouseDown={(event) => {
              event.preventDefault();
              accept(offer);
            }}
          >
            {offer.label} <span class="muted">{offer.detail}</span>
          </div>
        ))}
      </div>
    </div>
  );
}

/** Lies under the box with the same text, unseen but for the mark, and gives the box its height. */
function Underlined({ formula, mistake }: Pick<FormulaInputProps, 'formula' | 'mistake'>) {
  // The server counts characters, of the formula without the spaces before it.
  const letters = [...`${formula} `];
  const lead = formula.length - formula.trimStart().length;
  const from = mistake?.from === undefined ? letters.length : lead + mistake.from;
  const [word = ''] = /^("[^"]*"|[\p{L}\d_.]+|.)/u.exec(letters.slice(from).join('')) ?? [];
  return (
    <pre aria-hidden="true">
      {letters.slice(0, from).join('')}
      {word && <mark>{word}</mark>}
      {letters.slice(from + [...word].length).join('')}
    </pre>
  );
}
