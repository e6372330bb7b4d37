/** Names for values that depend on their content alone, so that a restarted driver gives them the same names. */
import { createHash } from "node:crypto";
import { Dataset, ITEMS_STAGE, type Link } from "./contract.ts";

export const DIGEST_BYTES = 32;

/** Of plain data and data sets. V8's serialisation would not do: it shows how equal values happen to be stored. */
export function digestOf(value: unknown): Buffer {
  return createHash("sha256")
    .update(JSON.stringify([value], standIn))
    .digest();
}

/**
 * 52 bits of a digest, above every pass's id. A restarted driver gives a link the same id, and so finds the partitions
 * that workers still hold.
 */
export function shareIdOf(digest: Buffer): number {
  return 2 ** 52 + Number(digest.readBigUInt64BE() >> 12n);
}

const linkDigests = new WeakMap<Link, Buffer>();

export function digestOfLink(link: Link): Buffer {
  const digest = linkDigests.get(link) ?? digestOf(link.stage === ITEMS_STAGE ? withItemsDigested(link) : link);
  linkDigests.set(link, digest);
  return digest;
}

/** Thousands of files of a thousand columns would be longer, as JSON, than a string can be. */
function withItemsDigested({ stage, parameters }: Link): Link {
  const { items, ...rest } = parameters as { items: readonly unknown[] };
  return { stage, parameters: { ...rest, items: items.map((item) => digestOf(item).toString("hex")) } };
}

/** For each value that JSON would lose or confuse with another, one that it keeps. */
function standIn(this: Record<string, unknown>, key: string): unknown {
  // The replacer's own argument has been through toJSON, which a Buffer has.
  const value = this[key];
  if (typeof value === "number") {
    if (Object.is(value, -0)) return { $number: "-0" };
    return Number.isFinite(value) ? value : { $number: String(value) };
  }
  if (typeof value === "bigint") return { $bigint: String(value) };
  if (typeof value !== "object") return value;
  if (ArrayBuffer.isView(value)) {
    const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    return { $view: Reflect.get(value, Symbol.toStringTag), bytes: createHash("sha256").update(bytes).digest("hex") };
  }
  if (value instanceof Map) return { $map: [...value] };
  if (value instanceof Set) return { $set: [...value] };
  if (value instanceof Dataset) return { $lineage: value.lineage.map((link) => digestOfLink(link).toString("hex")) };
  return value;
}
