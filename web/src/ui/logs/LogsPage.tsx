import { useEffect, useState } from 'preact/hooks';
import { fetchAlarms } from '../../protocol/alarms';
import { Unauthorized } from '../../protocol/api';
import { fetchLogs, type LogOrder } from '../../protocol/log-list';
import { remoteSource } from '../../protocol/source';
import { formatLink } from '../../state/route';
import { AlarmBanner } from '../AlarmBanner';
import { useFetched } from '../hooks';
import { Message } from '../Message';
import { TokenForm } from '../TokenForm';
import { TopBar } from '../TopBar';
import { OpenFileButton } from '../Uploads';
import { LogTable } from './LogTable';
import { NoLogs } from './NoLogs';

const REFRESH_MS = 3000;
const PAGE = 200;

export function LogsPage() {
  const [round, setRound] = useState(0);
  const [tokensTried, setTokensTried] = useState(0);
  const [search, setSearch] = useState('');
  const [sort, setSort] = useState<LogOrder>('date');
  const [limit, setLimit] = useState(PAGE);
  const { value, error, busy } = useFetched(
    async () => ({ ...(await fetchLogs({ search, sort, limit })), searched: !!search.trim() }),
    [round, tokensTried, search, sort, limit],
  );
  const alarms = useFetched(() => fetchAlarms(), [round, tokensTried]).value?.alarms ?? [];
  const hasNone = value?.total === 0 && !value.searched;
  const locked = error instanceof Unauthorized;
  useEffect(() => {
    document.title = 'Logs · xvizd';
    if (busy || locked) return undefined;
    const timer = setTimeout(() => setRound(round + 1), REFRESH_MS);
    return () => clearTimeout(timer);
  }, [busy, locked, round]);

  if (locked)
    return busy ? (
      <Message title="Checking the token…" />
    ) : (
      <TokenForm onDone={() => setTokensTried(tokensTried + 1)} />
    );
  return (
    <div class="page">
      <TopBar />
      <AlarmBanner alarms={alarms} withLogs />
      <div class="scroll">
        <main class="logs">
          <div class="row">
            <h1>Logs</h1>
            <span class="spacer" />
            <OpenFileButton />
            {!hasNone && (
              <input
                type="search"
                aria-label="Search logs"
                placeholder="Search names and details"
                value={search}
                onInput={(event) => setSearch(event.currentTarget.value)}
              />
            )}
          </div>
          {[error?.message, ...(value?.warnings ?? [])].filter(Boolean).map((text) => (
            <p key={text} class="warning" role="alert">
              {text}
            </p>
          ))}
          {hasNone && <NoLogs />}
          {!!value?.total && (
            <LogTable
              list={value}
              alarms={alarms}
              sort={sort}
              onSort={setSort}
              onMore={() => setLimit(limit + PAGE)}
            />
          )}
          {value?.total === 0 && value.searched && <p class="card hint">No log matches.</p>}
          <footer class="row">
            <OpenRemote />
            <span class="spacer" />
            <a class="muted" href="assets/licenses.md">
              Licences
            </a>
          </footer>
        </main>
      </div>
    </div>
  );
}

function OpenRemote() {
  const submit = (event: Event) => {
    event.preventDefault();
    const input = (event.currentTarget as HTMLFormElement).querySelector(
      'input',
    ) as HTMLInputElement;
    const source = remoteSource(input.value);
    if (source) location.hash = formatLink({ source });
    input.setCustomValidity(source ? '' : 'Give an address such as ws://host:3000/log.');
    input.reportValidity();
  };
  return (
    <form class="row" onSubmit={submit}>
      <label for="remote" class="muted">
        Another XVIZ server
      </label>
      <input
        id="remote"
        type="text"
        placeholder="ws://host:3000/log"
        required
        onInput={(event) => event.currentTarget.setCustomValidity('')}
      />
      <button type="submit">Open</button>
    </form>
  );
}
