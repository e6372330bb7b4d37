/** What Parquet and Arrow both make of decimals and bytes, so that one table reads alike in either. */
import { isUtf8 } from "node:buffer";
import type { Column, TextColumn } from "../columns/column.ts";

/** The decimal `unscaled` / 10^`scale`, with no zeros at the end of its fraction. */
export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return withoutZeros(`${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

/** A number in two's complement, with its highest byte first. */
export function signedOf(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString("hex")}`));
}

/**
 * Each decimal as the nearest double, as its text in a CSV file would give. If any is a whole number beyond 2^53, as
 * identifiers are, they all stay text, and so stay exact.
 * @param isExact Keeps them as text too if any has more digits than a double.
 */
export function fromDecimals({ codes, values: texts }: TextColumn, scale: number, isExact = false): Column {
  const values = Float64Array.from(texts, (text) => Number(text ?? Number.NaN));
  const isLong = (text: string | null, entry: number): boolean =>
    Math.abs(values[entry]) > Number.MAX_SAFE_INTEGER && !withoutZeros(text ?? "").includes(".");
  const isRounded = (text: string | null): boolean =>
    isExact &&
    withoutZeros(text ?? "").replace(/^-?[0.]*|\./g, "").length > 15 &&
    String(Number(text)) !== withoutZeros(text ?? "");
  if (!texts.some(isLong) && !texts.some(isRounded)) return { type: scale > 0 ? "double" : "integer", codes, values };
  return { type: "string", codes, values: texts.map((text) => text && withoutZeros(text)) };
}

function withoutZeros(decimal: string): string {
  return decimal.includes(".") ? decimal.replace(/\.?0*$/, "") : decimal;
}

/** Hive and Impala store text as bytes. Bytes that are not UTF-8 are spelled as DuckDB spells them: \xFF. */
export function textOfBytes(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : escapedBytes(bytes);
}

export function escapedBytes(bytes: Buffer): string {
  const escaped = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return bytes.toString("latin1").replace(/[^ -~]|["'\\]/g, escaped);
}

export function uuidText(bytes: Buffer): string {
  return bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
