import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { IconButton } from '../Icon';

interface DialogProps {
  title: string;
  wide?: boolean;
  onClose(): void;
  children: ComponentChildren;
}

/** A modal dialog, open for as long as it is rendered. */
export function Dialog({ title, wide, onClose, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector<HTMLElement>('[data-first]')?.focus();
  }, []);
  return (
    <dialog ref={dialog} class={wide ? 'wide' : undefined} aria-label={title} onClose={onClose}>
      <header class="row">
        <h2>{title}</h2>
        <span class="spacer" />
        <IconButton icon="close" label="Close" onClick={onClose} />
      </header>
      {children}
    </dialog>
  );
}

/** Runs what a dialog's button does: closes the dialog if it works, and says why if not. */
export function useAction(onDone: () => void) {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const run = async (action: () => unknown) => {
    setState({ busy: true });
    try {
      await action();
      onDone();
    } catch (error) {
      setState({ busy: false, error: error as Error });
    }
  };
  const failure = state.error && (
    <p class="bad" role="alert">
      {state.error.message}
    </p>
  );
  return { run, busy: state.busy, failure };
}

/** Calls back with a form's fields by name, in place of sending it. */
export const onFields =
  (handle: (field: (name: string) => string) => void) =>
  (event: Event): void => {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    handle((name) => String(fields.get(name) ?? '').trim());
  };
