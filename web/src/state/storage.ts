/** Browsers can refuse storage, and what it holds can be stale; neither may stop the page. */
export function remembered<T>(key: string, isValid: (value: unknown) => boolean): T | undefined {
  try {
    const value = JSON.parse(localStorage.getItem(`xvizd ${key}`) ?? 'null');
    return value !== null && isValid(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function remember(key: string, value: unknown): void {
  try {
    localStorage.setItem(`xvizd ${key}`, JSON.stringify(value));
  } catch {
    // The setting then lasts as long as the page.
  }
}
