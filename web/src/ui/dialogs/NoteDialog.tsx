import { formatDuration } from '../../data/format';
import type { Note } from '../../protocol/notes';
import { remember, remembered } from '../../state/storage';
import { useSession } from '../hooks';
import { Dialog, onFields, useAction } from './Dialog';

const lastAuthor = () => remembered<string>('author', (value) => typeof value === 'string') ?? '';

export function NoteDialog({ note }: { note: Note }) {
  const { annotations, clock } = useSession();
  const close = () => {
    annotations.openNote.value = undefined;
  };
  const { run, busy, failure } = useAction(close);
  const { writable } = annotations.noteList.value;
  const [start, end] = [note.time, note.end_time].map(
    (time) => time !== undefined && formatDuration(time - clock.origin.value),
  );
  const save = (text: string, author: string) => {
    if (!note.id) remember('author', author);
    return annotations.save({ ...note, text, author });
  };
  return (
    <Dialog title={end ? `Note from ${start} to ${end}` : `Note at ${start}`} onClose={close}>
      <form onSubmit={onFields((field) => run(() => save(field('text'), field('author'))))}>
        <textarea
          name="text"
          aria-label="Text"
          rows={3}
          required
          readOnly={!writable}
          data-first
          defaultValue={note.text}
          onKeyDown={(event) => {
            if (event.key !== 'Enter' || event.shiftKey || event.isComposing || !writable) return;
            event.preventDefault();
            if (!busy) event.currentTarget.form?.requestSubmit();
          }}
        />
        {failure}
        <footer>
          <input
            type="text"
            class="grow"
            name="author"
            aria-label="Author"
            placeholder="Your name"
            readOnly={!writable}
            defaultValue={note.id ? (note.author ?? '') : lastAuthor()}
          />
          {writable && note.id && (
            <button
              type="button"
              disabled={busy}
              onClick={() => run(() => annotations.remove(note))}
            >
              Delete
            </button>
          )}
          {writable && (
            <button type="submit" class="primary" disabled={busy}>
              Save
            </button>
          )}
        </footer>
      </form>
    </Dialog>
  );
}
