import { useEffect, useRef } from 'preact/hooks';
import { serverToken } from '../protocol/token';
import { Message } from './Message';

export function TokenForm({ onDone }: { onDone(): void }) {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);
  const submit = (event: Event) => {
    event.preventDefault();
    serverToken.set(input.current?.value.trim() ?? '');
    onDone();
  };
  return (
    <Message title="This server needs a token">
      {serverToken.get() ? (
        <p role="alert" class="bad">
          That token was not accepted.
        </p>
      ) : (
        <p>Ask whoever runs it. The token is kept until this tab closes.</p>
      )}
      <form class="row" onSubmit={submit}>
        <input
          ref={input}
          type="password"
          aria-label="Token"
          autocomplete="off"
          pattern="[ -~]+"
          required
        />
        <button type="submit" class="primary">
          Continue
        </button>
      </form>
    </Message>
  );
}
