import { formulaName } from '../data/catalog';
import { useSession } from './hooks';
import { IconButton } from './Icon';

/** For one of the user's maths channels: what is wrong with it, and the way to change it. */
export function EditFormula({ stream }: { stream: string }) {
  const { layout, maths, openFormula } = useSession();
  const name = formulaName(stream);
  if (name === undefined || !Object.hasOwn(layout.formulas.value, name)) return null;
  const mistake = maths.mistakes.value.get(name);
  return (
    <>
      {mistake && <span class="name bad">{mistake.problem}</span>}
      <IconButton
        icon="edit"
        label={`Edit ${name}`}
        onClick={() => {
          openFormula.value = name;
        }}
      />
    </>
  );
}
