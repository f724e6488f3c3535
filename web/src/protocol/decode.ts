import { decodeGlb } from './glb';
import type { Message } from './messages';

/** Decodes one WebSocket message, whatever format was asked for. */
export function decode(payload: string | ArrayBuffer): Message {
  const body = parse(payload);
  if (typeof body !== 'object' || body === null) throw new Error('it is not an XVIZ message');
  if ('type' in body && 'data' in body && body.data) return body as Message;
  // Writers can be told to leave the envelope out.
  if ('updates' in body) return { type: 'xviz/state_update', data: body } as Message;
  if ('version' in body) return { type: 'xviz/metadata', data: body } as Message;
  throw new Error('it is not an XVIZ message');
}

function parse(payload: string | ArrayBuffer): unknown {
  if (typeof payload === 'string') return JSON.parse(payload);
  const magic = String.fromCharCode(...new Uint8Array(payload).subarray(0, 4));
  if (magic === 'glTF' || magic === 'XVIZ') return decodeGlb(payload);
  if (magic === 'PBE1') throw new Error('it is protobuf, and this viewer reads JSON and GLB');
  return JSON.parse(new TextDecoder().decode(payload));
}
