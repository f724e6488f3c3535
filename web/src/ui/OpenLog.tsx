import { useEffect, useState } from 'preact/hooks';
import { Unauthorized } from '../protocol/api';
import { sourceName } from '../protocol/source';
import { serverToken } from '../protocol/token';
import { probe } from '../state/probe';
import type { Link } from '../state/route';
import { Session } from '../state/session';
import { SessionContext } from './hooks';
import { Message } from './Message';
import { Opening } from './Opening';
import { TokenForm } from './TokenForm';
import { Workspace } from './Workspace';

export function OpenLog({ link }: { link: Link }) {
  const [outcome, setOutcome] = useState<Session | Error | undefined>(undefined);
  const [attempt, setAttempt] = useState(0);
  const retry = () => setAttempt(attempt + 1);

  useEffect(() => {
    let left = false;
    let session: Session | undefined;
    setOutcome(undefined);
    probe(link.source)
      .then((found) => {
        if (left) return;
        session = new Session(link, found);
        setOutcome(session);
      })
      .catch(setOutcome);
    return () => {
      left = true;
      session?.close();
    };
  }, [link, attempt]);

  const name = sourceName(link.source) || 'the log';
  if (!outcome) return <Opening source={link.source} name={name} />;
  if (outcome instanceof Unauthorized) return <TokenForm onDone={retry} />;
  if (outcome instanceof Error) {
    const forgetToken = () => {
      serverToken.set('');
      retry();
    };
    return (
      <Message title={`Cannot open ${name}`}>
        <p role="alert">{outcome.message}</p>
        <div class="row">
          <button type="button" class="primary" onClick={retry}>
            Try again
          </button>
          {'log' in link.source && serverToken.get() && (
            <button type="button" onClick={forgetToken}>
              Use another token
            </button>
          )}
          <a href="#/">All logs</a>
        </div>
      </Message>
    );
  }
  return (
    <SessionContext.Provider value={outcome}>
      <Workspace />
    </SessionContext.Provider>
  );
}
