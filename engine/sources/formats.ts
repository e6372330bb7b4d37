import { KeelfitError } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import { readBytes, type SourceFile } from "../storage/bytes.ts";
import { csv } from "./csv/format.ts";
import type { Format } from "./format.ts";
import { parquet } from "./parquet.ts";
import { plainText } from "./text.ts";

export type FormatName = Exclude<NonNullable<ReadingOptions["format"]>, "json" | "xlsx" | "delta" | "iceberg">;

const FORMATS: Record<FormatName, () => Promise<Format<unknown>>> = {
  csv: async () => csv,
  parquet: async () => parquet,
  // apache-arrow takes longer to load than a small job takes to run.
  arrow: async () => (await import("./arrow/format.ts")).arrow,
  jsonl: async () => (await import("./lines/json.ts")).jsonLines,
  libsvm: async () => (await import("./lines/libsvm.ts")).libsvm,
};

export function formatNamed(name: FormatName): Promise<Format<unknown>> {
  return FORMATS[name]();
}

const UNREADABLE: Record<string, string> = {
  "PK\x03\x04": "a zip archive or an Excel workbook",
  "\xd0\xcf\x11\xe0": "an Excel workbook",
  "\xfd7zXZ": "compressed with xz",
  BZh91AY: "compressed with bzip2",
  FEA1: "in version 1 of the Feather format",
  "ORC\n": "in the ORC format",
  "Obj\x01": "in the Avro format",
};

const LIBSVM_ROW = /^[+-]?[\d.]+(e[+-]?\d+)?(\s+(qid|\d+):[^\s:,;]+)*\s*(#.*)?$/i;

/** By the file's first bytes, since names are often wrong or missing. */
export async function detectFormat(
  file: SourceFile,
  { encoding }: ReadingOptions,
  resources: Resources,
): Promise<FormatName> {
  const magic = (await readBytes(file, 0, Buffer.alloc(8))).toString("latin1");
  if (magic.startsWith("PAR1") && /[^ -~]/.test(magic)) return "parquet";
  if (magic.startsWith("ARROW1\0") || magic.startsWith("\xff\xff\xff\xff")) return "arrow";
  const refuse = (what: string): KeelfitError =>
    new KeelfitError(
      "data",
      `${file.name} is ${what}. Save it as CSV or JSON Lines (plain, gzip or zstd), Parquet or Arrow.`,
    );
  const unreadable = Object.entries(UNREADABLE).find(([prefix]) => magic.startsWith(prefix));
  if (unreadable) throw refuse(unreadable[1]);

  const head = (await readBytes(await plainText(file, encoding, resources), 0, resources.buffer(1 << 16)))
    .toString()
    .trim();
  if (/^(\[\s*\{|\{\s*\n)/.test(head)) throw refuse("one JSON document, and not an object to a line");
  if (/^\{\s*["}]/.test(head)) return "jsonl";
  // The head may end in the middle of a pair.
  const lines = head
    .replace(head.length > 1 << 15 ? /\s\S*$/ : /$/, "")
    .split(/\r?\n/, 100)
    .filter((line) => /^[^#]/.test(line));
  const firstWithPairs = lines.findIndex((line) => line.includes(":"));
  return firstWithPairs >= 0 && lines.slice(0, firstWithPairs + 1).every((line) => LIBSVM_ROW.test(line))
    ? "libsvm"
    : "csv";
}
