import { computed, effect, signal } from '@preact/signals';
import { remember, remembered } from './storage';

type Theme = 'light' | 'dark';

const system = matchMedia('(prefers-color-scheme: dark)');
const systemIsDark = signal(system.matches);
system.addEventListener('change', () => {
  systemIsDark.value = system.matches;
});

const chosen = signal(remembered<Theme>('theme', (value) => value === 'light' || value === 'dark'));

export const theme = computed((): Theme => chosen.value ?? (systemIsDark.value ? 'dark' : 'light'));

export function toggleTheme(): void {
  chosen.value = theme.value === 'dark' ? 'light' : 'dark';
  remember('theme', chosen.value);
}

effect(() => {
  document.documentElement.dataset.theme = theme.value;
});

/** The colours of what is drawn on canvases, which style sheets do not reach. */
const PALETTES = {
  light: {
    text: '#1b2230',
    muted: '#5d6778',
    grid: '#e6e9ef',
    ground: '#dde1e9',
    accent: '#2563eb',
    warning: '#d92d20',
    series: [
      '#2563eb',
      '#d9560b',
      '#0e8a55',
      '#a23bc7',
      '#0b87a3',
      '#c62a6c',
      '#8f7400',
      '#59647a',
    ],
  },
  dark: {
    text: '#e6e9ef',
    muted: '#97a1b3',
    grid: '#242a35',
    ground: '#222834',
    accent: '#6ea2ff',
    warning: '#ff7a70',
    series: [
      '#6ea2ff',
      '#ffa057',
      '#4cd394',
      '#d291f5',
      '#4ccfe8',
      '#ff86b3',
      '#e3cb54',
      '#aab4c6',
    ],
  },
};

export type Palette = (typeof PALETTES)['light'];

export const palette = computed((): Palette => PALETTES[theme.value]);

export function seriesColor(index: number): string {
  const { series, text } = palette.value;
  return series[index % series.length] ?? text;
}
