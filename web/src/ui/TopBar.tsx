import type { ComponentChildren } from 'preact';
import logo from '../icon.svg';
import { theme, toggleTheme } from '../state/theme';
import { IconButton } from './Icon';

export function TopBar({ children }: { children?: ComponentChildren }) {
  const dark = theme.value === 'dark';
  return (
    <header class="top-bar">
      <a class="brand" href="#/" title="All logs">
        <img src={logo} alt="" width={22} height={22} />
        xvizd
      </a>
      {children ?? <span class="spacer" />}
      <IconButton
        icon={dark ? 'sun' : 'moon'}
        label={dark ? 'Light theme' : 'Dark theme'}
        onClick={toggleTheme}
      />
    </header>
  );
}
