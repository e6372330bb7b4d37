/** Which sheet to read, and where its table is: by the rules for CSV, from its first rows. */
import { type Notices, note, warningsFrom } from "../../columns/notices.ts";
import { KeelfitError, listOf, quote } from "../../errors.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import { readBytes, type SourceFile } from "../../storage/bytes.ts";
import type { SheetTable } from "../../storage/layer.ts";
import { countFooterRows, FOOTER_LINES, TAIL_BYTES } from "../csv/footer.ts";
import { assertNamesFit, countTitleRows, hasHeader } from "../csv/header.ts";
import { withDistinctNames } from "../names.ts";
import { cellName, type Row, rowsOf } from "./rows.ts";
import { MERGE_MARK, TOTAL_MARK } from "./sheet.ts";
import { openWorkbook, type Sheet, type Workbook } from "./workbook.ts";

const SAMPLE_ROWS = 200;
/** Each takes a read, and a workbook may have thousands. */
const MOST_SHEETS_TRIED = 50;

/** A sheet's first rows that hold anything, but for any titles. */
interface Top {
  readonly sheet: Sheet;
  readonly titles: number;
  readonly rows: readonly Row[];
  readonly firstColumn: number;
  /** Of each row, from `firstColumn` on, and all of one length. */
  readonly texts: readonly string[][];
}

export function nameOfSheet(workbook: string, sheet: string): string {
  return `${workbook}, sheet ${quote(sheet)}`;
}

export async function findTable(
  file: SourceFile,
  options: ReadingOptions,
  warn: (message: string) => void,
): Promise<{ table: SheetTable; body: readonly string[][] }> {
  const workbook = await openWorkbook(file);
  const { sheet, titles, rows, firstColumn, texts } = await chooseSheet(workbook, file.name, options, warn).finally(
    () => workbook.strings.close(),
  );
  const name = nameOfSheet(file.name, sheet.name);
  const [first = []] = texts;
  assertNamesFit(options.names, first.length, name);
  const notices: Notices = new Map();
  note(notices, "titles", name, titles);
  const header = hasHeader(texts, options, name, notices);
  for (const warning of warningsFrom(notices)) warn(warning);
  const stale = rows.find(({ uncalculated }) => uncalculated !== undefined);
  if (stale) {
    const cell = cellName(stale.uncalculated ?? 0, stale.number);
    const remedy = "Open it in a spreadsheet program and save it, which calculates them.";
    warn(`${name} was written without the values of its formulas, such as that in ${cell}. ${remedy}`);
  }
  const shown = rows.find(({ percentage }) => percentage !== undefined);
  if (shown) {
    const cell = cellName(shown.percentage ?? 0, shown.number);
    warn(
      `${name} has percentages, as in ${cell}. Such a cell that shows 5% holds 0.05, where the text 5% is read as 5.`,
    );
  }
  const named = first.map((text, i) => options.names?.[i] ?? ((header && text) || `_c${i}`));
  // As keys, names must differ. Those that differ in case are told apart later, as in any format.
  const numbered = withDistinctNames({ file, columns: named, layout: null }).columns;
  const columns = named.map((one, i) =>
    one !== numbered[i] && named.indexOf(one) !== named.lastIndexOf(one) ? numbered[i] : one,
  );
  const firstRow = (rows[0]?.number ?? options.skipRows ?? 0) + Number(header);
  return { table: { sheet: sheet.name, firstRow, firstColumn, columns }, body: texts.slice(Number(header)) };
}

/**
 * Where the rows end, above any totals or notes.
 * @param lines The table as sheet.ts writes it.
 */
export async function endOfRows(
  lines: SourceFile,
  { table, body }: Awaited<ReturnType<typeof findTable>>,
  warn: (message: string) => void,
): Promise<number> {
  const start = Math.max(0, lines.size - TAIL_BYTES);
  const bytes = await readBytes(lines, start, Buffer.alloc(TAIL_BYTES));
  const last = bytes.toString().split("\n").slice(1, -1).slice(-FOOTER_LINES);
  const hasMerges = bytes.toString().endsWith(MERGE_MARK);
  if (hasMerges) {
    const problem = `${lines.name} has cells that are merged down its rows, and all but the first of each are null`;
    warn(`${problem}. Unmerge and fill them, or in pandas give to_excel merge_cells=False.`);
  }
  const tail = last.map((line) => {
    const cells = new Map(Object.entries(JSON.parse(line || "{}")));
    return table.columns.map((name) => String(cells.get(name) ?? ""));
  });
  const marked = tail.filter((_, i) => last[i].endsWith(TOTAL_MARK));
  // Where most rows have such a formula, it is a running sum.
  const totals = 2 * marked.length < tail.length ? marked : [];
  const notices: Notices = new Map();
  const footer = last.slice(last.length - countFooterRows(body, tail, lines.name, notices, totals));
  for (const warning of warningsFrom(notices)) warn(warning);
  return lines.size - Buffer.byteLength(footer.join("")) - footer.length - Number(hasMerges);
}

async function chooseSheet(
  workbook: Workbook,
  name: string,
  options: ReadingOptions,
  warn: (message: string) => void,
): Promise<Top> {
  const { sheets } = workbook;
  const namesOf = (some: readonly Sheet[]): string => listOf(some.map((sheet) => quote(sheet.name)));
  if (options.sheet !== undefined) {
    const wanted = options.sheet.trim().toLowerCase();
    const sheet = sheets.find((candidate) => candidate.name.trim().toLowerCase() === wanted);
    if (sheet) return topOf(workbook, sheet, options);
    const problem = `${name} has no sheet ${quote(options.sheet)} (data.sheet)`;
    throw new KeelfitError("data", `${problem}. Its sheets are ${namesOf(sheets)}.`);
  }
  const found: { sheet: Sheet; rows: number; isTable: boolean }[] = [];
  for (const sheet of sheets.filter(({ isHidden }) => !isHidden).slice(0, MOST_SHEETS_TRIED)) {
    const top = await topOf(workbook, sheet, options);
    if (top.rows.length > 0) found.push({ sheet, rows: top.rows.length, isTable: isTable(top) });
  }
  const chosen = found.find((candidate) => candidate.isTable) ?? found.toSorted((a, b) => b.rows - a.rows)[0];
  if (!chosen) {
    const problem = `${name} has no table in any sheet that shows`;
    throw new KeelfitError("data", `${problem}. Its sheets, for data.sheet, are ${namesOf(sheets) || "none"}.`);
  }
  const others = found.filter((other) => other !== chosen && (other.isTable || other.rows >= chosen.rows));
  if (others.length > 0) {
    const names = namesOf(others.map(({ sheet }) => sheet));
    warn(`Read ${nameOfSheet(name, chosen.sheet.name)}, and not ${names}. data.sheet chooses another.`);
  }
  return topOf(workbook, chosen.sheet, options);
}

/** A cover or a page of notes has most of its rows in one cell. */
function isTable({ rows }: Top): boolean {
  return rows.length > 1 && 2 * rows.filter(({ cells }) => cells.length > 1).length > rows.length;
}

async function topOf(workbook: Workbook, sheet: Sheet, options: ReadingOptions): Promise<Top> {
  const all: Row[] = [];
  for await (const rows of rowsOf(workbook, sheet)) {
    all.push(...rows.filter(({ number }) => number > (options.skipRows ?? 0)).slice(0, SAMPLE_ROWS - all.length));
    if (all.length === SAMPLE_ROWS) break;
  }
  // A title may be further left than the table, or centred above it.
  const starts = all.map(({ cells }) => cells[0].column).sort((a, b) => a - b);
  const usualStart = starts[starts.length >> 1];
  const asWritten = all.map(({ cells }) =>
    cells.length === 1 ? [cells[0].text] : textsOf(cells, Math.min(usualStart, cells[0].column), endOf(all)),
  );
  const titles = countTitleRows(asWritten, options);
  const rows = all.slice(titles);
  const [firstColumn, end] = [Math.min(endOf(rows), ...rows.map(({ cells }) => cells[0].column)), endOf(rows)];
  return { sheet, titles, rows, firstColumn, texts: rows.map(({ cells }) => textsOf(cells, firstColumn, end)) };
}

/** The column after the last that holds anything. */
function endOf(rows: readonly Row[]): number {
  return Math.max(0, ...rows.map(({ cells }) => cells[cells.length - 1].column + 1));
}

function textsOf(cells: Row["cells"], start: number, end: number): string[] {
  const texts = Array<string>(end - start).fill("");
  for (const { column, text } of cells) texts[column - start] = text.trim();
  return texts;
}
