import { useEffect, useErrorBoundary, useState } from 'preact/hooks';
import { parseLink } from '../state/route';
import { LogsPage } from './logs/LogsPage';
import { Message } from './Message';
import { OpenLog } from './OpenLog';
import { Uploads } from './Uploads';

export function App() {
  const [visit, setVisit] = useState(() => ({ count: 0, link: parseLink(location.hash) }));
  const [fault, clearFault] = useErrorBoundary();
  useEffect(() => {
    const navigate = () => {
      clearFault();
      setVisit(({ count }) => ({ count: count + 1, link: parseLink(location.hash) }));
    };
    addEventListener('hashchange', navigate);
    return () => removeEventListener('hashchange', navigate);
  }, []);

  if (fault) {
    return (
      <Message title="The viewer cannot show this">
        <p>{String(fault.message ?? fault)}</p>
        <a href="#/">All logs</a>
      </Message>
    );
  }
  return (
    <>
      {visit.link ? <OpenLog key={visit.count} link={visit.link} /> : <LogsPage />}
      <Uploads />
    </>
  );
}
