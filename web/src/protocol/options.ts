import type { Options } from './messages';

function isObject(value: unknown): value is Options {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Returns one merge patch with the effect of the two in turn. */
export function mergeOptions(base: Options, patch: Options): Options {
  const merged = Object.entries(patch).map(([key, value]) => {
    const old = base[key];
    return [key, isObject(old) && isObject(value) ? mergeOptions(old, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

function pointerKeys(pointer: string): string[] {
  const keys = pointer.replace(/^\//, '').split('/');
  return keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

/** Returns the patch that sets the member at a JSON Pointer. */
export function patchAt(pointer: string, value: unknown): Options {
  return pointerKeys(pointer).reduceRight((inner, key) => ({ [key]: inner }), value) as Options;
}

export function optionAt(options: Options, pointer: string): unknown {
  const descend = (node: unknown, key: string) => (isObject(node) ? node[key] : undefined);
  return pointerKeys(pointer).reduce(descend, options);
}
