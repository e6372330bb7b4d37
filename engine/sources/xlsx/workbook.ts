/** What a workbook's sheets share: their names, number formats and strings. */
import { posix } from "node:path";
import { KeelfitError } from "../../errors.ts";
import { MAX_SHARED_STRING_BYTES } from "../../spec/limits.ts";
import type { SourceFile } from "../../storage/bytes.ts";
import { type Shown, shownBy } from "./dates.ts";
import { type Attributes, Package, RichText, unescaped } from "./package.ts";

export interface Sheet {
  readonly name: string;
  readonly part: string;
  readonly isHidden: boolean;
}

export interface Workbook {
  readonly parts: Package;
  /** Those of cells, and not of charts. */
  readonly sheets: readonly Sheet[];
  /** Whether days count from 1904, as they did on a Mac, and not from 1900. */
  readonly from1904: boolean;
  /** Whether its writer left the formulas for a spreadsheet program to calculate. */
  readonly isUncalculated: boolean;
  /** What a number stands for in each style. */
  readonly styles: readonly Shown[];
  readonly strings: SharedStrings;
}

/** Far more than Excel allows of sheets or of styles. */
const MOST_ENTRIES = 1 << 20;
/** No more that are distinct fit in the limit on their bytes. */
const MOST_STRINGS = MAX_SHARED_STRING_BYTES / "<si><t>12345</t></si>".length;

/** Read only as far as they are needed, so that a look at a sheet's first rows is quick. */
class SharedStrings {
  readonly loaded: string[] = [];
  readonly #walk?: AsyncGenerator<void>;

  constructor(parts: Package, part: string | undefined) {
    const text = new RichText();
    const close = (element: string, content: string): void => {
      if (element !== "si") text.close(element, content);
      else if (this.loaded.push(text.take()) > MOST_STRINGS) throw new Error("it has too many strings");
    };
    if (part) this.#walk = parts.walk(part, { open: (element) => text.open(element), close });
  }

  /** With Infinity, it verifies the checksum too. */
  async loadThrough(index: number): Promise<void> {
    while (this.#walk && this.loaded.length <= index && !(await this.#walk.next()).done);
  }

  async close(): Promise<void> {
    await this.#walk?.return(undefined);
  }
}

/** The caller must close its `strings`. */
export async function openWorkbook(file: SourceFile): Promise<Workbook> {
  const parts = await Package.open(file);
  const main = [...parts.parts.keys()].find((name) => /^xl\/workbook\d*\.xml$/.test(name)) ?? "xl/workbook.xml";
  const related = (await entriesOf(parts, `xl/_rels/${posix.basename(main)}.rels`, ["Relationship"])).map(
    ({ Id, Type = "", Target = "" }) => ({
      id: Id,
      type: posix.basename(Type),
      part: posix.resolve("/xl", Target).slice(1),
    }),
  );
  const partOf = (wanted: string): string | undefined => related.find(({ type }) => type === wanted)?.part;
  const [stringsPart, stylesPart] = [partOf("sharedStrings"), partOf("styles")];
  const strings = stringsPart && parts.parts.get(stringsPart.toLowerCase());
  if (strings && strings.size > MAX_SHARED_STRING_BYTES) {
    const problem = `${file.name} has more than the limit of ${MAX_SHARED_STRING_BYTES / 2 ** 20} MiB of distinct text`;
    throw new KeelfitError("data", `${problem}. Save the sheet as CSV.`);
  }

  const entries = await entriesOf(parts, main, ["sheet", "workbookPr", "calcPr"]);
  const isSet = (flag: string): boolean => entries.some((entry) => entry[flag] === "1" || entry[flag] === "true");
  const worksheets = new Map(related.filter(({ type }) => type === "worksheet").map(({ id, part }) => [id, part]));
  const sheets = entries.flatMap(({ name = "", state = "visible", ...others }) => {
    const part = worksheets.get(Object.entries(others).find(([key]) => key.endsWith(":id"))?.[1] ?? "");
    return part ? [{ name: unescaped(name), part, isHidden: state !== "visible" }] : [];
  });
  return {
    parts,
    sheets,
    from1904: isSet("date1904"),
    isUncalculated: isSet("fullCalcOnLoad"),
    styles: stylesPart ? await readStyles(parts, stylesPart) : [],
    strings: new SharedStrings(parts, strings ? stringsPart : undefined),
  };
}

async function readStyles(parts: Package, part: string): Promise<Shown[]> {
  const entries = await entriesOf(parts, part, ["numFmts/numFmt", "cellXfs/xf"]);
  const formats = entries.filter(({ formatCode }) => formatCode !== undefined);
  const shown = new Map(formats.map(({ numFmtId, formatCode }) => [numFmtId, shownBy(Number(numFmtId), formatCode)]));
  return entries
    .filter(({ formatCode }) => formatCode === undefined)
    .map(({ numFmtId }) => shown.get(numFmtId) ?? shownBy(Number(numFmtId)));
}

/** The attributes of some elements, each given by its name or as PARENT/NAME. */
async function entriesOf(parts: Package, part: string, wanted: readonly string[]): Promise<Attributes[]> {
  const [entries, parents]: [Attributes[], string[]] = [[], []];
  await parts.read(part, {
    open(element, attributes) {
      if (wanted.includes(element) || wanted.includes(`${parents.at(-1)}/${element}`)) entries.push(attributes);
      if (entries.length > MOST_ENTRIES) throw new Error(`${part} has too many entries`);
      parents.push(element);
    },
    close: () => parents.pop(),
  });
  return entries;
}
