/**
 * A flat column of a common type, straight from its pages. DuckDB would spell out every row of a dictionary, for it to be
 * coded again, and copies doubles five times. The result is the very column that it would give.
 */
import {
  codeAllNumbers,
  codeNumbers,
  codeTexts,
  decodeNumbers,
  mostUsefulEntries,
  whereCodesPay,
} from "../../columns/coding.ts";
import type { Column } from "../../columns/column.ts";
import { concatenateNumbers, RowSelector } from "../../columns/select.ts";
import { borrowWorkspace, type Workspace } from "../../kernels/workspace.ts";
import type { Range } from "../../storage/bytes.ts";
import type { ParquetField } from "./fields.ts";
import type { RowGroup, SchemaNode } from "./footer.ts";
import {
  assume,
  type Page,
  PLAIN,
  PLAIN_DICTIONARY,
  pagesOf,
  RUNS,
  RUNS_DICTIONARY,
  type Stored,
  Unusual,
  withLength,
  ZSTD,
} from "./pages.ts";
import { type PlainNumbers, plainFormOf, readTexts } from "./plain.ts";

/** Some rows of a group. */
export interface GroupPart {
  readonly group: RowGroup;
  readonly rows: Range;
}

/** Nothing, if the column is for DuckDB. */
export async function readFlat(
  path: string,
  parts: readonly GroupPart[],
  field: ParquetField,
  node: SchemaNode,
): Promise<Column | undefined> {
  const form = field.kind === "value" && !node.isRepeated && node.children.length === 0 && plainFormOf(field, node);
  const chunks = parts.map(({ group }) => group.chunks[node.leaves.start]);
  if (!form || parts.some(({ group }, at) => chunks[at].values !== group.rows)) return undefined;
  const needsZstd = chunks.some(({ codec }) => codec === ZSTD);
  const fromZstd = needsZstd ? await (await import("../codecs/zstd.ts")).loadZstd() : undefined;
  const gathering = new Gathering(borrowWorkspace(), form, parts);
  try {
    for (const [at, chunk] of chunks.entries()) {
      const stored = {
        path,
        chunk,
        isOptional: node.isOptional,
        fromZstd: chunk.codec === ZSTD ? fromZstd : undefined,
      };
      gathering.addChunk(stored, parts[at].rows);
    }
    return gathering.finish();
  } catch (error) {
    if (error instanceof Unusual) return undefined;
    throw error;
  }
}

/** It keeps each row's entry among those of all the dictionaries, or from the first page that has none, each row's value. */
class Gathering {
  readonly #rows: number;
  #done = 0;
  /** The first entry is null. */
  readonly #numbers: Float64Array[] = [Float64Array.of(Number.NaN)];
  readonly #texts: (string | null)[][] = [[null]];
  /** The entries of the chunk's dictionary. */
  #dictionary: Range = { start: 1, end: 1 };
  #entries: Uint32Array | undefined;
  #values: Float64Array | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly form: PlainNumbers | "text",
    parts: readonly GroupPart[],
  ) {
    this.#rows = parts.reduce((sum, { rows }) => sum + rows.end - rows.start, 0);
  }

  addChunk(stored: Stored, rows: Range): void {
    const mark = this.workspace.mark();
    this.#dictionary = { start: this.#dictionary.end, end: this.#dictionary.end };
    for (const page of pagesOf(this.workspace, stored, rows)) {
      if (page.first === undefined) this.#addDictionary(page);
      else this.#addRows(page, Math.max(0, rows.start - page.first), Math.min(page.count, rows.end - page.first));
    }
    this.workspace.release(mark);
  }

  finish(): Column {
    const { form } = this;
    assume(this.#done === this.#rows);
    if (form !== "text" && this.#values) return { type: form.type, ...codeNumbers(this.#values) };
    const selector = new RowSelector(this.#entries ?? new Uint32Array(0));
    const texts = this.#texts.flat();
    if (form === "text") return selector.select(codeTexts(texts.length, (entry) => texts[entry]));
    return whereCodesPay(selector.select({ type: form.type, ...codeAllNumbers(concatenateNumbers(this.#numbers)) }));
  }

  #addDictionary({ count, encoding, values: { start, end } }: Page): void {
    assume(encoding === PLAIN || encoding === PLAIN_DICTIONARY);
    const [{ form }, bytes] = [this, this.workspace.bytes(start, end - start)];
    if (form === "text") this.#texts.push(readTexts(bytes, count));
    else {
      assume(bytes.length === Math.ceil((count * form.bits) / 8));
      if (count > mostUsefulEntries(this.#rows)) this.#keepValues();
      this.#numbers.push(new Float64Array(count));
      form.read(bytes, this.#numbers[this.#numbers.length - 1]);
    }
    this.#dictionary = { start: this.#dictionary.start, end: this.#dictionary.start + count };
  }

  #keepValues(): Float64Array {
    if (this.#values) return this.#values;
    this.#values = new Float64Array(this.#rows);
    const codes = this.#entries?.subarray(0, this.#done);
    if (codes) this.#values.set(decodeNumbers({ codes, values: concatenateNumbers(this.#numbers) }));
    return this.#values;
  }

  /** Those from `start` to `end` of the page's own. */
  #addRows({ count, encoding, presence, values }: Page, start: number, end: number): void {
    const { workspace } = this;
    assume(count <= MOST_PAGE_ROWS);
    const [marks, found] = [workspace.reserve(4 * count + 32), workspace.reserve(8 * count + 32)];
    if (presence) this.#readRuns(marks, count, 0, 1, presence, 2);
    const present = presence ? workspace.kernels.sumOfRuns() : count;
    const isCoded = encoding === RUNS_DICTIONARY || encoding === PLAIN_DICTIONARY;
    const words = (address: number, length: number) => new Uint32Array(workspace.u8.buffer, address, length);
    const place = <Cells extends Uint32Array | Float64Array>(to: Cells, cells: Cells, blank: number): void => {
      if (present < count) spread(cells, present, words(marks, count), blank);
      to.set(cells.subarray(start, end), this.#done);
    };
    if (isCoded && !this.#values) {
      this.#readCodes(found, present, this.#dictionary.start, values);
      this.#entries ??= new Uint32Array(this.#rows);
      place(this.#entries, words(found, count), 0);
    } else if (isCoded || encoding === RUNS) {
      const codes = workspace.reserve(4 * count + 32);
      const table = isCoded ? this.#numbers[this.#numbers.length - 1] : BITS;
      if (isCoded) this.#readCodes(codes, present, 0, values);
      else this.#readBits(codes, present, values);
      lookUp(workspace.doubles(found, present), words(codes, present), table);
      place(this.#keepValues(), workspace.doubles(found, count), Number.NaN);
    } else {
      const [{ form }, bytes] = [this, workspace.bytes(values.start, values.end - values.start)];
      assume(encoding === PLAIN && form !== "text" && bytes.length === Math.ceil((present * form.bits) / 8));
      const isWhole = present === end - start && present === count;
      const own = isWhole
        ? this.#keepValues().subarray(this.#done, this.#done + count)
        : workspace.doubles(found, present);
      form.read(bytes, own);
      if (!isWhole) place(this.#keepValues(), workspace.doubles(found, count), Number.NaN);
    }
    this.#done += end - start;
  }

  #readCodes(to: number, count: number, offset: number, { start, end }: Range): void {
    if (count === 0) return;
    const [width, entries] = [this.workspace.u8[start], this.#dictionary.end - this.#dictionary.start];
    assume(start < end && width <= 32);
    this.#readRuns(to, count, offset, width, { start: start + 1, end }, entries);
  }

  #readBits(to: number, count: number, values: Range): void {
    assume(this.form !== "text" && this.form.bits === 1);
    this.#readRuns(to, count, 0, 1, withLength(this.workspace, values), 2);
  }

  #readRuns(to: number, count: number, offset: number, width: number, { start, end }: Range, limit: number): void {
    const { kernels } = this.workspace;
    assume(kernels.fromRuns(to, count, offset, width, start, end) === 1 && kernels.largestInRuns() < limit);
  }
}

const MOST_PAGE_ROWS = 1 << 24;
const BITS = Float64Array.of(0, 1);

function lookUp(values: Float64Array, codes: Uint32Array, table: Float64Array): void {
  for (let at = 0; at < codes.length; at++) values[at] = table[codes[at]];
}

/** Moves the first `present` cells to the rows that are marked, in place. */
function spread(cells: Uint32Array | Float64Array, present: number, marks: Uint32Array, blank: number): void {
  for (let row = marks.length - 1, left = present; left <= row; row--) cells[row] = marks[row] ? cells[--left] : blank;
}
