const OBJECT_OVERHEAD = 16;

const lentViews = new WeakSet<ArrayBufferView>();

/** Marks a view of memory that is not its holder's, beyond the view itself. */
export function lent<View extends ArrayBufferView>(view: View): View {
  lentViews.add(view);
  return view;
}

/** The memory that a value keeps alive: exact for typed arrays, estimated for text. Shared parts count once. */
export function heldBytes(value: unknown, seen = new Set<object>()): number {
  if (typeof value === "string") return OBJECT_OVERHEAD + value.length;
  if (typeof value !== "object" || value === null || seen.has(value)) return 0;
  seen.add(value);
  if (ArrayBuffer.isView(value)) return lentViews.has(value) ? value.byteLength : heldBytes(value.buffer, seen);
  if (value instanceof ArrayBuffer) return value.byteLength;
  let bytes = OBJECT_OVERHEAD;
  for (const part of value instanceof Map || Array.isArray(value) ? value.values() : Object.values(value)) {
    bytes += 8 + heldBytes(part, seen);
  }
  return bytes;
}
