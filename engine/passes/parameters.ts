/** A pass's parameters on the wire. Arrays that are the same from pass to pass travel once, and then by their ids. */
import { decodeWith, encodeWith } from "./codec.ts";
import { digestOf, shareIdOf } from "./digest.ts";

/** A smaller one costs less to send again than to name. */
const LEAST_BYTES = 256;

const constantIds = new WeakMap<ArrayBufferView, number>();

/** Marks an array that never changes. Workers keep it for the rest of the job. */
export function constant<Values extends ArrayBufferView>(values: Values): Values {
  if (values.byteLength >= LEAST_BYTES && !constantIds.has(values))
    constantIds.set(values, shareIdOf(digestOf(values)));
  return values;
}

export function encodeParameters(parameters: unknown): { bytes: Uint8Array; constants: Map<number, ArrayBufferView> } {
  const constants = new Map<number, ArrayBufferView>();
  const bytes = encodeWith(parameters, (view) => {
    const id = constantIds.get(view);
    if (id === undefined) return undefined;
    constants.set(id, view);
    return { tag: id, parts: [] };
  });
  return { bytes, constants };
}

export function decodeParameters(bytes: Uint8Array, constantWith: (id: number) => unknown): unknown {
  return decodeWith(bytes, ({ tag }) => constantWith(tag) as ArrayBufferView);
}
