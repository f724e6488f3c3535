const HEADER_BYTES = 20;
const CHUNK_HEADER_BYTES = 8;

interface Gltf {
  bufferViews?: { byteOffset?: number; byteLength: number }[];
  accessors?: { bufferView: number; componentType: number; byteOffset?: number }[];
  images?: { bufferView: number }[];
  xviz?: unknown;
  extensions?: { AVS_xviz?: unknown };
}

interface ArrayType {
  BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, offset: number, length: number): ArrayLike<number>;
}

const ARRAY_TYPES: Record<number, ArrayType> = {
  5120: Int8Array,
  5121: Uint8Array,
  5122: Int16Array,
  5123: Uint16Array,
  5125: Uint32Array,
  5126: Float32Array,
  5130: Float64Array,
};

const POINTER = /^(?:#\/(accessors|images)\/|\$\$\$)(\d+)$/;

/** Returns the XVIZ envelope of a GLB, with typed arrays in place of its pointers. */
export function decodeGlb(buffer: ArrayBuffer): unknown {
  if (buffer.byteLength < HEADER_BYTES) throw new Error('the GLB is cut short');
  const jsonBytes = new DataView(buffer).getUint32(12, true);
  if (HEADER_BYTES + jsonBytes > buffer.byteLength) throw new Error('the GLB is cut short');
  const json = new TextDecoder().decode(new Uint8Array(buffer, HEADER_BYTES, jsonBytes));
  const gltf: Gltf = JSON.parse(json.slice(0, json.lastIndexOf('}') + 1));
  const envelope = gltf.xviz ?? gltf.extensions?.AVS_xviz;
  if (!envelope) throw new Error('the GLB holds no XVIZ');
  if (!gltf.bufferViews?.length && !json.includes('"##/')) return envelope;

  // Early writers left the padding out of the JSON chunk's length.
  const binaryStart = HEADER_BYTES + Math.ceil(jsonBytes / 4) * 4 + CHUNK_HEADER_BYTES;
  const binary = new Uint8Array(buffer).subarray(binaryStart);
  return mapStrings(envelope, (text) => resolve(text, gltf, binary));
}

function mapStrings(node: unknown, map: (text: string) => unknown): unknown {
  if (typeof node === 'string') return map(node);
  if (typeof node !== 'object' || node === null) return node;
  if (Array.isArray(node) && typeof node[0] === 'number') return node;
  const members = node as Record<string, unknown>;
  for (const key of Object.keys(members)) members[key] = mapStrings(members[key], map);
  return node;
}

function resolve(text: string, gltf: Gltf, binary: Uint8Array<ArrayBuffer>): unknown {
  if (text.startsWith('##/')) return text.slice(1);
  const pointer = POINTER.exec(text);
  if (!pointer) return text;
  const index = Number(pointer[2]);
  if (pointer[1] === 'images') {
    const image = gltf.images?.[index];
    return image ? viewBytes(gltf, binary, image.bufferView) : text;
  }
  const accessor = gltf.accessors?.[index];
  if (!accessor) return text;
  const Type = ARRAY_TYPES[accessor.componentType];
  if (!Type) throw new Error(`the GLB has the unknown component type ${accessor.componentType}`);
  // The view's length is used because the JS writer miscounts flat RGBA colours.
  const bytes = viewBytes(gltf, binary, accessor.bufferView).subarray(accessor.byteOffset ?? 0);
  const aligned = bytes.byteOffset % Type.BYTES_PER_ELEMENT === 0 ? bytes : bytes.slice();
  const length = Math.floor(aligned.length / Type.BYTES_PER_ELEMENT);
  return new Type(aligned.buffer, aligned.byteOffset, length);
}

function viewBytes(gltf: Gltf, binary: Uint8Array<ArrayBuffer>, index: number) {
  const view = gltf.bufferViews?.[index];
  const start = view?.byteOffset ?? 0;
  if (!view || start + view.byteLength > binary.length) {
    throw new Error(`buffer view ${index} lies outside the GLB`);
  }
  return binary.subarray(start, start + view.byteLength);
}
