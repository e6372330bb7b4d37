/** What a file is, and how its data is packed. First bytes decide, since names are often wrong or missing. */
import { KeelfitError } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import { total } from "../passes/sums.ts";
import { MAX_MEMBERS } from "../spec/limits.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { codecOf } from "./codecs/streams.ts";
import { asDamage } from "./containers/damage.ts";
import { assertNotForeign, assertNotForeignZip } from "./containers/foreign.ts";
import { assertModestExpansion, headOf, shareOf, unpacked, withLayer } from "./containers/layers.ts";
import { dataMembers, isHiddenData } from "./containers/members.ts";
import { findData, isZip, listZip } from "./containers/zip.ts";
import { encodingToUndo } from "./encoding.ts";
import type { FormatName } from "./formats.ts";
import { assertNoPreamble, isDocument, startsAsJson } from "./json/detect.ts";
import { isTableFile } from "./tables/table.ts";
import { MAX_RECORD_BYTES } from "./text.ts";

/** A table, whose `file` has the layers that lead to `format`, and rows only up to `end`. */
export interface Identified {
  readonly file: SourceFile;
  readonly format: FormatName;
  readonly end?: number;
}

/** A table, or the data files of a zip file. */
export type Identity = Identified | { members: SourceFile[] };

type Warn = (message: string) => void;

const [MAGIC_BYTES, TEXT_BYTES] = [1 << 10, 1 << 16];
/** However well a directory compresses, its entries take about this much. */
const LEAST_MEMBER_BYTES = 32;
const LIBSVM_ROW = /^[+-]?[\d.]+(e[+-]?\d+)?(\s+(qid|\d+):[^\s:,;]+)*\s*(#.*)?$/i;

export async function identify(
  file: SourceFile,
  options: ReadingOptions,
  resources: Resources,
  warn: Warn,
): Promise<Identity> {
  if (isTableFile(file)) return { file, format: "parquet" };
  const head = await headOf(file, MAGIC_BYTES, resources);
  const codec = codecOf(head);
  if (codec) return identify(withLayer(file, { kind: "compressed", codec }), options, resources, warn);
  if (isZip(head)) return identifyZip(file, options, resources, warn);
  if (file.members !== undefined) {
    throw new KeelfitError("data", `${file.name} is not a zip file, so it has no members. Give its path alone.`);
  }
  // Spark leaves empty part files, which no format would accept as its own.
  if (head.length === 0) return { file, format: "csv" };
  const binary = binaryFormatOf(head) ?? ((await isOldArrow(file, head, resources)) ? "arrow" : undefined);
  if (!binary) assertNotForeign(head, file.name);
  const format = options.format ?? binary;
  if (format === "parquet" || format === "arrow") return { file, format };
  if (format === "xlsx") {
    throw new KeelfitError(
      "data",
      `${file.name} is not an .xlsx workbook. Leave data.format out, to have it detected.`,
    );
  }
  const encoding = encodingToUndo(head, options.encoding);
  return identifyText(encoding ? withLayer(file, { kind: "encoded", encoding }) : file, options, resources);
}

function binaryFormatOf(head: Buffer): FormatName | undefined {
  const magic = head.toString("latin1", 0, 8);
  if (magic.startsWith("PAR1") && /[^ -~]/.test(magic)) return "parquet";
  return magic.startsWith("ARROW1\0") || magic.startsWith("\xff\xff\xff\xff") ? "arrow" : undefined;
}

/** Before Arrow 0.15, a stream started with nothing but the length of its schema. */
async function isOldArrow(file: SourceFile, head: Buffer, resources: Resources): Promise<boolean> {
  const length = head.length > 8 ? head.readUInt32LE() : 0;
  // With the length's own four bytes, a message is a multiple of eight.
  if (length % 8 !== 4 || length > MAX_RECORD_BYTES) return false;
  const { readSchemaMessage } = await import("./arrow/schema.ts");
  return readSchemaMessage(await headOf(file, 4 + length, resources)) !== undefined;
}

async function identifyZip(
  file: SourceFile,
  options: ReadingOptions,
  resources: Resources,
  warn: Warn,
): Promise<Identity> {
  try {
    const archive = await unpacked(file, resources);
    const most = Math.min(MAX_MEMBERS, shareOf(file) * Math.max(MAX_MEMBERS, file.size / LEAST_MEMBER_BYTES));
    const all = await listZip(archive, most);
    assertModestExpansion(file, total(all.map(({ size }) => size)));
    assertNotForeignZip(all, file.name);
    if (!all.some(({ name }) => /^xl\/workbook\d*\.xml$/i.test(name))) {
      // These are passed over without a word, so a damaged name must not put a data file among them.
      for (const member of all.filter(({ name }) => isHiddenData(name))) await findData(archive, member);
      return { members: await dataMembers(file, all, warn) };
    }
    const { endOfRows, findTable, nameOfSheet } = await import("./xlsx/table.ts");
    const found = await findTable(archive, options, warn);
    const name = nameOfSheet(file.name, found.table.sheet);
    const sheet = { ...withLayer(file, { kind: "sheet", table: found.table }, name), lineNoun: "row" as const };
    return { file: sheet, format: "jsonl", end: await endOfRows(await unpacked(sheet, resources), found, warn) };
  } catch (error) {
    throw asDamage(error, file.name);
  }
}

async function identifyText(file: SourceFile, options: ReadingOptions, resources: Resources): Promise<Identity> {
  const asLines = (format: FormatName): Identity => ({
    file: file.layers ? withLayer(file, { kind: "lines" }) : file,
    format,
  });
  const { format, header, names } = options;
  if (format === "csv" || format === "jsonl" || format === "libsvm") return asLines(format);
  const head = (await headOf(file, TEXT_BYTES, resources)).toString();
  assertNoPreamble(head, file.name);
  if (format !== "json" && !startsAsJson(head, file.name)) return asLines(isLibsvm(head) ? "libsvm" : "csv");
  // Spark calls JSON Lines json too.
  const firstLines = /[\r\n]/.test(head.trim()) ? head : (await headOf(file, MAX_RECORD_BYTES, resources)).toString();
  if (!isDocument(firstLines, file.name)) return asLines("jsonl");
  return { file: { ...withLayer(file, { kind: "document", header, names }), lineNoun: "record" }, format: "jsonl" };
}

function isLibsvm(head: string): boolean {
  // The head may end in the middle of a pair.
  const lines = head
    .trim()
    .replace(head.length > TEXT_BYTES / 2 ? /\s\S*$/ : /$/, "")
    .split(/\r\n?|\n/, 100)
    .map((line) => line.trim())
    .filter((line) => /^[^#]/.test(line));
  const firstWithPairs = lines.findIndex((line) => line.includes(":"));
  return firstWithPairs >= 0 && lines.slice(0, firstWithPairs + 1).every((line) => LIBSVM_ROW.test(line));
}
