import { remoteToken, serverToken } from './token';

/** A log of the server that sent this page, or the URL of any XVIZ session. */
export type Source = ({ log: string } | { url: string }) & {
  /** Options that each of its sessions starts with. */
  options?: Record<string, string>;
};

export function sourceName(source: Source): string {
  return 'log' in source ? source.log : source.url;
}

/** The URL to give another viewer. It never holds a token. */
export function publicUrl(source: Source): URL {
  if ('url' in source) return new URL(source.url);
  const path = source.log.split('/').map(encodeURIComponent).join('/');
  const url = new URL(`./${path}`, document.baseURI);
  url.protocol = url.protocol === 'https:' ? 'wss:' : 'ws:';
  return url;
}

/** Parameters that a typed URL already has win over ours. */
export function sessionUrl(source: Source, parameters: Record<string, string> = {}): string {
  const url = publicUrl(source);
  const token = 'log' in source ? serverToken.get() : remoteToken(source.url).get();
  const all = {
    version: '2.0.0',
    message_format: 'BINARY',
    ...source.options,
    ...parameters,
    ...(token && { token }),
  };
  for (const [key, value] of Object.entries(all)) {
    if (!url.searchParams.has(key)) url.searchParams.set(key, value);
  }
  return url.href;
}

/** Reads a typed address, and keeps any token in it out of the page's own. */
export function remoteSource(typed: string): Source | undefined {
  const text = typed.trim().replace(/^http(s?):/i, 'ws$1:');
  const address = text.includes('://') ? text : `ws://${text}`;
  if (!URL.canParse(address)) return undefined;
  const url = new URL(address);
  if (url.protocol !== 'ws:' && url.protocol !== 'wss:') return undefined;
  url.hash = '';
  const token = url.searchParams.get('token');
  if (token) {
    url.searchParams.delete('token');
    remoteToken(url.href).set(token);
  }
  return { url: url.href };
}
