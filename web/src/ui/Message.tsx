import type { ComponentChildren } from 'preact';
import { TopBar } from './TopBar';

/** A page that has only something to say, or to ask. */
export function Message({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="page">
      <TopBar />
      <main class="message">
        <h1>{title}</h1>
        {children}
      </main>
    </div>
  );
}
