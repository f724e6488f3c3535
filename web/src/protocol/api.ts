import { Disconnected } from './log-client';
import { serverToken } from './token';

export class Unauthorized extends Error {}

/** The server answered a request with a status that is not success. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A list repeats its key, and what is undefined is left out. */
export type ApiQuery = Record<string, string | number | readonly string[] | undefined>;

export function authorization(): Record<string, string> {
  const token = serverToken.get();
  return token ? { Authorization: `Bearer ${token}` } : {};
}

export function errorOf(status: number, text: string): Error {
  if (status === 401) {
    return new Unauthorized('The server wants a token. Reload the page to give one.');
  }
  // A proxy answers so for a server that is down.
  if (status === 0 || status === 502 || status === 504) return new Disconnected();
  if (status === 503 && /^\s*(<|$)/.test(text)) return new Disconnected();
  return new HttpError(status, text.trim() || `The server answered ${status}.`);
}

/** Asks the server that sent this page, and rejects with its own words if it refuses. */
export async function request(route: string, query: ApiQuery, init: RequestInit = {}) {
  const pairs = Object.entries(query).flatMap(([key, value]) =>
    [value ?? []].flat().map((item) => [key, String(item)]),
  );
  const url = `api/${route}?${new URLSearchParams(pairs)}`;
  const headers = { ...authorization(), ...init.headers };
  const response = await fetch(url, { ...init, headers }).catch(() => {
    throw new Disconnected();
  });
  if (!response.ok) throw errorOf(response.status, await response.text());
  return response;
}
