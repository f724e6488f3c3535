import { authorization, errorOf } from './api';

/**
 * Keeps a file on the server, and resolves with its log's name, or with nothing for a file that
 * only describes others. `fetch` would report no progress.
 */
export function upload(
  file: File,
  name: string,
  onProgress: (fraction: number) => void,
  signal: AbortSignal,
): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open('PUT', `api/files/${name.split('/').map(encodeURIComponent).join('/')}`);
    for (const header of Object.entries(authorization())) sending.setRequestHeader(...header);
    sending.upload.onprogress = ({ loaded, total }) => onProgress(loaded / (total || 1));
    sending.onloadend = () => {
      const { status, responseText } = sending;
      try {
        if (status < 200 || status >= 300) throw errorOf(status, responseText);
        resolve(JSON.parse(responseText).log);
      } catch (error) {
        reject(error);
      }
    };
    signal.addEventListener('abort', () => sending.abort());
    sending.send(file);
  });
}
