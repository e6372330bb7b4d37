/** Tells JSON from other text, and one document from an object to a line. */
import { KeelfitError, quote } from "../../errors.ts";

const COMMENTS = /^(\s*(#|\/\/|\/\*|```).*[\r\n]){1,100}/;
const NAMED_AS_LINES = /(\.(jsonl|ndjson)|(^|\/)part-\d[^/]*)(\.(gz|bz2|zstd?))?$/i;

/** A header may start with a bracket too, as in [id],[name]. */
export function startsAsJson(head: string, name: string): boolean {
  const text = head.trimStart();
  const isNamedSo = /\.json(\.\w+)?$/i.test(name);
  return /^(\{\s*["}]|\[\s*(\{|\]\s*$|\[\s*(["\d-]|null|true|false)))/.test(text) || (isNamedSo && /^[[{]/.test(text));
}

/** Such a file would otherwise be taken for CSV, and its quotes be blamed. */
export function assertNoPreamble(head: string, name: string): void {
  const preamble = COMMENTS.exec(head)?.[0];
  if (preamble === undefined || !startsAsJson(head.slice(preamble.length), name)) return;
  const problem = `${name} is JSON below ${quote(preamble.trim())}, and JSON has no comments or code fences`;
  throw new KeelfitError("data", `${problem}. Delete those lines.`);
}

/** @param head Has all of the first line, unless that is too long for a record. */
export function isDocument(head: string, name: string): boolean {
  const text = head.trim();
  if (!text.startsWith("{")) return text !== "";
  const [first, second] = text.split(/[\r\n]+/, 2).map((line) => line.trimEnd());
  if (first === "{") return true;
  if (NAMED_AS_LINES.test(name)) return false;
  if (second !== undefined) return !first.endsWith("}") && (first.endsWith("[") || !second.startsWith("{"));
  return isTableInOneLine(first, /[\r\n]$/.test(head));
}

/** One object might be one row. Writers of JSON Lines end it with a line end, and those of documents seldom do. */
function isTableInOneLine(line: string, hasLineEnd: boolean): boolean {
  let object: Record<string, unknown>;
  try {
    object = JSON.parse(line.replace(/NaN|-?Infinity/g, "0"));
  } catch {
    return true;
  }
  if (Array.isArray(object.data) && (Array.isArray(object.columns) || isNested(object.schema))) return true;
  const values = Object.values(object);
  if (values.length === 0) return false;
  if (!hasLineEnd) return values.every(isNested) || values.some((value) => Array.isArray(value) && isNested(value[0]));
  const isNumbered = (value: object): boolean =>
    !Array.isArray(value) && Object.keys(value).every((key) => /^\d+$/.test(key));
  return values.every(isNested) && (isNumbered(object) || values.every(isNumbered));
}

function isNested(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}
