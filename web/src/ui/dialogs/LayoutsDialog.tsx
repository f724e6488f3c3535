import { useRef, useState } from 'preact/hooks';
import { type Arrangement, arrangementOf } from '../../state/arrangement';
import { namedLayouts } from '../../state/saved-layouts';
import { download } from '../download';
import { useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Dialog, onFields, useAction } from './Dialog';

const EXTENSION = '.layout.json';
/** A larger file is a log that was chosen by mistake. */
const MAX_BYTES = 1 << 20;

async function readLayout(file: File): Promise<Arrangement> {
  try {
    if (file.size > MAX_BYTES) throw new Error('It is too large.');
    return arrangementOf(JSON.parse(await file.text()));
  } catch (error) {
    const cause = error instanceof SyntaxError ? 'It is not JSON.' : (error as Error).message;
    throw new Error(`${file.name} is not a layout. ${cause}`);
  }
}

export function LayoutsDialog({ onClose }: { onClose(): void }) {
  const { layout, catalog, clock } = useSession();
  const { run, failure } = useAction(onClose);
  const [saved, setSaved] = useState(() => namedLayouts.list());
  const picker = useRef<HTMLInputElement>(null);
  const save = (name: string) => {
    namedLayouts.save(name, { ...layout.arrangement(), startLine: undefined });
    setSaved(namedLayouts.list());
  };
  const open = async (file: File) => {
    const arrangement = await readLayout(file);
    const name = file.name.replace(/(\.layout)?\.json$/, '');
    // A colleague's file must not replace one's own layout of that name.
    if (!saved.some(([other]) => other === name)) namedLayouts.save(name, arrangement);
    layout.apply(arrangement);
  };
  return (
    <Dialog title="Layouts" onClose={onClose}>
      {saved.length > 0 && (
        <ul class="choices" aria-label="Saved layouts">
          {saved.map(([name, arrangement]) => (
            <li key={name} class="row">
              <button
                type="button"
                class="name grow"
                onClick={() => run(() => layout.apply(arrangement))}
              >
                {name}
              </button>
              <IconButton
                icon="download"
                label={`Save ${name} to a file`}
                onClick={() =>
                  download(name + EXTENSION, new Blob([JSON.stringify(arrangement, null, 2)]))
                }
              />
              <IconButton
                icon="close"
                label={`Delete ${name}`}
                onClick={() => {
                  namedLayouts.remove(name);
                  setSaved(namedLayouts.list());
                }}
              />
            </li>
          ))}
        </ul>
      )}
      <form class="row" onSubmit={onFields((field) => save(field('name')))}>
        <input
          type="text"
          class="grow"
          name="name"
          aria-label="Layout name"
          placeholder="Name this layout"
          autocomplete="off"
          pattern=".*\S.*"
          required
          data-first
        />
        <button type="submit" class="primary">
          Save
        </button>
      </form>
      {failure}
      <footer>
        <button type="button" onClick={() => picker.current?.click()}>
          Open a layout file
        </button>
        <button
          type="button"
          onClick={() => run(() => layout.reset(catalog.value, clock.live.value))}
        >
          Reset the layout
        </button>
      </footer>
      <input
        ref={picker}
        type="file"
        accept=".json"
        hidden
        onChange={({ currentTarget }) => {
          const [file] = currentTarget.files ?? [];
          currentTarget.value = '';
          if (file) run(() => open(file));
        }}
      />
    </Dialog>
  );
}
