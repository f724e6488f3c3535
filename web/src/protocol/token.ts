/** A token lasts as long as its tab, and goes only to the server that it was given for. */
function tokenFor(server: () => string) {
  const key = () => `xvizd token ${server()}`;
  let unsaved = '';
  return {
    get(): string {
      try {
        return sessionStorage.getItem(key()) ?? unsaved;
      } catch {
        return unsaved;
      }
    },
    set(token: string): void {
      try {
        sessionStorage.setItem(key(), token);
      } catch {
        unsaved = token;
      }
    },
  };
}

export const serverToken = tokenFor(() => location.pathname);

export function remoteToken(url: string) {
  return tokenFor(() => new URL(url).origin);
}

/** Takes `?token=` out of the address bar, so that it is not passed on in a link. */
export function adoptTokenFromAddress(): void {
  const url = new URL(location.href);
  const token = url.searchParams.get('token');
  if (!token) return;
  serverToken.set(token);
  url.searchParams.delete('token');
  history.replaceState(null, '', url);
}
