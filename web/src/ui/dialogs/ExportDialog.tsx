import { useState } from 'preact/hooks';
import { toCsv } from '../../data/csv';
import { formatDuration } from '../../data/format';
import { overlap } from '../../data/range';
import { sourceName } from '../../protocol/source';
import { exportOf, hasRoutes, sampledStreams } from '../../state/questions';
import { download } from '../download';
import { useSession } from '../hooks';
import { pictureOf } from '../picture';
import { Dialog, useAction } from './Dialog';

export function ExportDialog({ onClose }: { onClose(): void }) {
  const session = useSession();
  const { layout, clock, source } = session;
  const { run, busy, failure } = useAction(onClose);
  const shown = session.onScreen.value;
  // A live view moves on while the dialog is open.
  const [view] = useState(() => overlap(clock.view.peek(), clock.bounds.peek()));
  const range = shown?.range ?? view;
  const streams = sampledStreams(
    session,
    shown?.streams ?? [...layout.charts.value.flat(), ...layout.readouts.value],
  );
  const name = sourceName(source).replace(/^\w+:\/\/|\?.*|\.\w+$/g, '') || 'log';
  const [from, to] = [range.start, range.end].map((time) => time - clock.origin.value);
  const part = `${name} ${from?.toFixed(0)}-${to?.toFixed(0)}s`;
  const offer = (label: string, file: string, make: () => Blob | Promise<Blob>) => (
    <button
      type="button"
      disabled={busy}
      onClick={() => run(async () => download(file, await make()))}
    >
      {label}
    </button>
  );
  const samples = (label: string, format: 'csv' | 'parquet') =>
    offer(label, `${part}.${format}`, () => exportOf(session, { range, streams }, format));
  return (
    <Dialog title="Export" onClose={onClose}>
      {shown && (
        <div class="row">
          <span class="grow">The figures that are shown</span>
          {offer('Table', `${name} ${shown.name}.csv`, () => new Blob([toCsv(shown.table())]))}
        </div>
      )}
      <div class="row">
        <span class="grow">
          {`Every sample of ${streams.length} channel${streams.length === 1 ? '' : 's'}`}
          <small>{`from ${formatDuration(from ?? 0)} to ${formatDuration(to ?? 0)}`}</small>
        </span>
        {samples('CSV', 'csv')}
        {hasRoutes(session) && samples('Parquet', 'parquet')}
      </div>
      <div class="row">
        <span class="grow">A picture of the view</span>
        {offer('PNG', `${part}.png`, () => pictureOf(document.querySelector('.views') as Element))}
      </div>
      {busy && <progress aria-label="Exporting" />}
      {failure}
    </Dialog>
  );
}
