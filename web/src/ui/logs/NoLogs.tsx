import { CopyButton } from '../Icon';

export function NoLogs() {
  const ingest = new URL('ingest/rig', document.baseURI).href;
  const ways = [
    ['Try a simulated car and test rig', 'xvizd serve --demo'],
    ['Serve a folder of XVIZ logs or telemetry files', 'xvizd serve -d path/to/logs'],
    ['Import one file', 'xvizd import run.csv'],
    ['Push live samples', `curl -d '{"values": {"rpm": 4200}}' ${ingest}`],
  ] as const;
  return (
    <section class="card no-logs">
      <h2>There are no logs yet</h2>
      <p class="muted">Drop a file on this page, or add logs in one of these ways.</p>
      {ways.map(([what, command]) => (
        <div key={what}>
          <h3>{what}</h3>
          <div class="command">
            <code>{command}</code>
            <CopyButton icon="copy" label="Copy the command" text={() => command} />
          </div>
        </div>
      ))}
    </section>
  );
}
