import { useEffect, useState } from 'preact/hooks';

/** Paths on a grid of 16 by 16. */
const ICONS = {
  play: 'M5 3l8 5-8 5z',
  pause: 'M4.5 3.5h2v9h-2zM9.5 3.5h2v9h-2z',
  back: 'M4 4v8M12 4L7 8l5 4z',
  forward: 'M12 4v8M4 4l5 4-5 4z',
  close: 'M4 4l8 8M12 4l-8 8',
  up: 'M8 13V3M4 7l4-4 4 4',
  right: 'M6 4l4 4-4 4',
  down: 'M4 6l4 4 4-4',
  check: 'M3 8.5l3.5 3.5L13 4.5',
  copy: 'M6 6h7.5v7.5H6zM3.5 10h-1V2.5H10v1',
  link: 'M6.5 9.5l3-3M7 4.5l1.2-1.2a3.2 3.2 0 014.5 4.5L11.5 9M9 11.5l-1.2 1.2a3.2 3.2 0 01-4.5-4.5L4.5 7',
  sun: 'M8 5.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5zM8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7',
  moon: 'M13.5 9.5A5.7 5.7 0 016.5 2.5a5.8 5.8 0 107 7z',
  keys: 'M1.5 4h13v8h-13zM4.5 6.7h0M8 6.7h0M11.5 6.7h0M5.5 9.5h5',
  gauge: 'M3.2 12.5a6 6 0 119.6 0M8 9.5l2.5-3',
  overlay: 'M8 2.5l6 3.2-6 3.2-6-3.2zM2 9.8L8 13l6-3.2',
  zoomIn: 'M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.5 10.5L14 14M5 7h4M7 5v4',
  zoomOut: 'M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.5 10.5L14 14M5 7h4',
  fit: 'M2 3.5v9M14 3.5v9M4.5 8h7M6.5 6l-2 2 2 2M9.5 6l2 2-2 2',
  reset: 'M3 3v3.5h3.5M3.2 6.3A5.2 5.2 0 113.3 10',
  swap: 'M3 5.5h10L10.5 3M13 10.5H3L5.5 13',
  plus: 'M8 3v10M3 8h10',
  download: 'M8 2.5v8M4.5 7.5L8 11l3.5-3.5M3 13.5h10',
  layouts: 'M2.5 2.5h11v11h-11zM2.5 7h11M8.5 7v6.5',
  axes: 'M4 2v12M2 4l2-2 2 2M2 12l2 2 2-2M9 4h5M9 8h3M9 12h5',
  cursors: 'M3 2v12M13 2v12M5.5 8h5',
  note: 'M2.5 3h11v8H8l-3 2.7V11H2.5z',
  edit: 'M3 13l.7-3L11 2.7 13.3 5 6 12.3z',
  maths: 'M12 5V3H4l4.5 5L4 13h8v-2',
  flag: 'M4 14V2.5M4 3h8.5l-2 3 2 3H4',
  clock: 'M8 2a6 6 0 100 12A6 6 0 008 2zM8 5v3.3l2 1.2',
  sound: 'M2 6h2.5L8 3v10l-3.5-3H2zM10.5 6a3 3 0 010 4M12.3 4a5.6 5.6 0 010 8',
  mute: 'M2 6h2.5L8 3v10l-3.5-3H2zM11 6.3l3.4 3.4M14.4 6.3L11 9.7',
  expand: 'M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10',
  sidebar: 'M2 3h12v10H2zM6 3v10',
};

type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

interface IconButtonProps {
  icon: IconName;
  label: string;
  onClick(): void;
  pressed?: boolean;
  disabled?: boolean;
  tabIndex?: number;
}

export function IconButton({ icon, label, pressed, ...rest }: IconButtonProps) {
  return (
    <button
      type="button"
      class="icon-button"
      title={label}
      aria-label={label}
      aria-pressed={pressed}
      {...rest}
    >
      <Icon name={icon} />
    </button>
  );
}

/** The clipboard API is absent from pages served over plain HTTP, as on a test cell's network. */
async function copy(text: string): Promise<void> {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill, { once: true });
  if (!document.execCommand('copy')) throw new Error('refused');
}

export function CopyButton(props: { icon: IconName; label: string; text(): string }) {
  const [copied, setCopied] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), 1500);
    return () => clearTimeout(timer);
  }, [copied]);
  const onClick = () =>
    copy(props.text()).then(
      () => setCopied(true),
      () => prompt('Copy this:', props.text()),
    );
  return (
    <IconButton
      icon={copied ? 'check' : props.icon}
      label={copied ? 'Copied' : props.label}
      onClick={onClick}
    />
  );
}
