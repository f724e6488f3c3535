import { decode } from './decode';
import type { Message } from './messages';

export interface SocketEvents {
  onMessage(message: Message, bytes: number): void;
  /** Not called after close(). */
  onClose(): void;
}

/** A WebSocket that speaks XVIZ. A message that cannot be decoded arrives as an error. */
export class Socket {
  private readonly socket: WebSocket;

  constructor(url: string, events: SocketEvents) {
    this.socket = new WebSocket(url);
    this.socket.binaryType = 'arraybuffer';
    this.socket.onclose = () => events.onClose();
    this.socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      const bytes = typeof data === 'string' ? data.length : data.byteLength;
      events.onMessage(decodeOrError(data), bytes);
    };
  }

  send(type: string, data: object): void {
    if (this.socket.readyState !== WebSocket.OPEN) return;
    this.socket.send(JSON.stringify({ type: `xviz/${type}`, data }));
  }

  close(): void {
    this.socket.onclose = null;
    this.socket.onmessage = null;
    this.socket.close();
  }
}

function decodeOrError(payload: string | ArrayBuffer): Message {
  try {
    return decode(payload);
  } catch (error) {
    const message = `A message from the server cannot be read: ${(error as Error).message}`;
    return { type: 'xviz/error', data: { message } };
  }
}
