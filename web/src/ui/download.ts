/** Long enough for the browser to have begun saving. */
const KEPT_MS = 60_000;

export function download(name: string, content: Blob): void {
  const link = document.createElement('a');
  link.download = name.replace(/[\\/:*?"<>|]+/g, '-');
  link.href = URL.createObjectURL(content);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEPT_MS);
}
