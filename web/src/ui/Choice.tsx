import { inWords } from '../data/format';

interface ChoiceProps<T extends string> {
  label: string;
  look: 'tabs' | 'segments';
  options: readonly T[];
  chosen: T;
  onChoose(option: T): void;
}

/** A row of buttons of which one is on. */
export function Choice<T extends string>({
  label,
  look,
  options,
  chosen,
  onChoose,
}: ChoiceProps<T>) {
  return (
    <fieldset class={look} aria-label={label}>
      {options.map((option) => (
        <button
          key={option}
          type="button"
          aria-pressed={option === chosen}
          onClick={() => onChoose(option)}
        >
          {inWords(option)}
        </button>
      ))}
    </fieldset>
  );
}
