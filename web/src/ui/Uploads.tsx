import { signal } from '@preact/signals';
import { useEffect, useRef, useState } from 'preact/hooks';
import { HttpError } from '../protocol/api';
import { upload } from '../protocol/upload';
import { formatLink } from '../state/route';
import { Dialog } from './dialogs/Dialog';

/** Files that describe a log, and so must be there before it is first read. */
const isCompanion = ({ name }: File) => /\.(dbc|ldx)$/i.test(name);

interface Transfer {
  file: File;
  /** What it is called on the server. */
  name: string;
  /** The files that go into one folder with it, itself among them. */
  together: File[];
  /** Counts the names tried, from 1. */
  attempt: number;
  fraction: number;
  done?: boolean;
  log?: string;
  error?: Error;
}

const transfers = signal<readonly Transfer[]>([]);
let cancel = new AbortController();

const isTaken = ({ error }: Transfer) => error instanceof HttpError && error.status === 409;

function close(): void {
  cancel.abort();
  cancel = new AbortController();
  transfers.value = [];
}

function update(file: File, change: Partial<Transfer>): void {
  transfers.value = transfers.value.map((one) => (one.file === file ? { ...one, ...change } : one));
}

/**
 * A log is read with every DBC in its folder, so files that come with a companion get a folder of
 * their own. Later attempts number the folder, or the lone file.
 */
function transfersOf(together: File[], attempt: number): Transfer[] {
  const numbered = (name: string) =>
    attempt > 1 ? name.replace(/^\.?[^.]*/, (stem) => `${stem}-${attempt}`) : name;
  const folder = numbered(together.at(-1)?.name.replace(/(?!^)\..*/, '') ?? '');
  return together.map((file) => {
    const name = together.length > 1 ? `${folder}/${file.name}` : numbered(file.name);
    return { file, name, together, attempt, fraction: 0 };
  });
}

/** Sends groups of files in turn, then opens the log if all went well and there is only one. */
async function send(groups: File[][], attempt = 1): Promise<void> {
  const { signal } = cancel;
  const waiting = groups.flatMap((together) => transfersOf(together, attempt));
  const others = transfers.value.filter(({ together }) => !groups.includes(together));
  transfers.value = [...others, ...waiting];
  for (const { file, name, together } of waiting) {
    if (signal.aborted) return;
    // Without its companion, a log would be read wrongly or not at all.
    const lacks = (one: Transfer) =>
      one.together === together && one.error && isCompanion(one.file);
    if (transfers.value.some(lacks)) {
      update(file, { error: new Error('Not sent.') });
      continue;
    }
    await upload(file, name, (fraction) => update(file, { fraction }), signal).then(
      (log) => update(file, { log, done: true }),
      (error) => update(file, { error }),
    );
  }
  const [log, ...more] = new Set(transfers.value.flatMap(({ log }) => log ?? []));
  if (log === undefined || more.length > 0 || !transfers.value.every(({ done }) => done)) return;
  close();
  location.hash = formatLink({ source: { log } });
}

function openFiles(files: File[]): void {
  const [companions, logs] = [
    files.filter(isCompanion),
    files.filter((file) => !isCompanion(file)),
  ];
  const isOneGroup = companions.length > 0 && logs.length > 0;
  send(isOneGroup ? [[...companions, ...logs]] : files.map((file) => [file]));
}

/** Takes the files that are dropped anywhere on the page. */
export function Uploads() {
  const [over, setOver] = useState(false);
  useEffect(() => {
    const listening = new AbortController();
    const onDrag = (event: DragEvent) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      setOver(event.type === 'dragover' || (event.type === 'dragleave' && !!event.relatedTarget));
      if (event.type === 'drop') openFiles([...event.dataTransfer.files]);
    };
    for (const type of ['dragover', 'dragleave', 'drop'] as const) {
      addEventListener(type, onDrag, listening);
    }
    return () => listening.abort();
  }, []);
  return (
    <>
      {over && <div class="drop-target">Drop a log, with its DBC if it has one</div>}
      {transfers.value.length > 0 && (
        <Dialog title="Uploads" onClose={close}>
          {transfers.value.map((transfer, index) => (
            <Progress key={index} transfer={transfer} />
          ))}
        </Dialog>
      )}
    </>
  );
}

function Progress({ transfer }: { transfer: Transfer }) {
  const { file, name, together, attempt, fraction, done, log, error } = transfer;
  return (
    <div class="transfer">
      <div class="row">
        <b class="name grow">{name}</b>
        {!done && !error && <progress aria-label={name} value={fraction} />}
        {done && log === undefined && (
          <span class="muted">Kept for the logs that it describes</span>
        )}
        {(log !== undefined || (isTaken(transfer) && !isCompanion(file))) && (
          <a href={formatLink({ source: { log: log ?? `uploads/${name}` } })} onClick={close}>
            {done ? 'Open' : 'Open that one'}
          </a>
        )}
        {isTaken(transfer) && (
          <button type="button" onClick={() => send([together], attempt + 1)}>
            Keep both
          </button>
        )}
      </div>
      {error && (
        <p class="bad" role="alert">
          {error.message}
        </p>
      )}
    </div>
  );
}

export function OpenFileButton() {
  const picker = useRef<HTMLInputElement>(null);
  return (
    <>
      <button
        type="button"
        class="plain"
        title="Or drop files anywhere on the page"
        onClick={() => picker.current?.click()}
      >
        Open a file
      </button>
      <input
        ref={picker}
        type="file"
        multiple
        hidden
        onChange={({ currentTarget }) => {
          openFiles([...(currentTarget.files ?? [])]);
          currentTarget.value = '';
        }}
      />
    </>
  );
}
