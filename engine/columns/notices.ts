/** Counts of things that the user should hear about, gathered from every partition into one warning of each kind. */
import { counted, listOf, quote, withCommas } from "../errors.ts";
import { addCounts, total } from "../passes/sums.ts";
import { compareText } from "./column.ts";

const UNSEEN_RULE = "A linear model takes it for the reference level, and a tree sends it down the larger branch.";

const SENTENCES = {
  malformed: (count, where) => `Skipped ${counted(count, "malformed row")} (${where}).`,
  badValue: (count, where) => `Skipped ${counted(count, "row")} with a bad value (${where}).`,
  recoded: (_, where) => `Text that is not valid UTF-8 was read as Windows-1252 (values by column: ${where}).`,
  codePage: (_, where) =>
    `Text that is not UTF-8 was read as Windows-1252, which may be the wrong encoding (${where}). ` +
    "Set data.encoding: to windows-1250, windows-1251, shift_jis or gbk, say.",
  repeatedHeader: (count, where) => `Skipped ${counted(count, "repeat")} of the header (${where}).`,
  footer: (count, where) => `Skipped ${counted(count, "line")} of totals or notes below a table (${where}).`,
  doubtfulTotals: (_, where) =>
    `A last row that may be totals was read as data (${where}). If it is, delete or filter it.`,
  secondHeader: (_, where) =>
    `The row below the header has words above numbers, as a second header would (${where}). If it is one, ` +
    "set data.skipRows to start at it, or to start below it with data.names.",
  titles: (count, where) => `Skipped ${counted(count, "line")} of titles or comments above a header (${where}).`,
  doubtfulHeader: (_, where) =>
    `A first row with numbers or dates in it was taken for a header (${where}). data.header says if it is.`,
  pointOrGroup: (_, where) =>
    `Numbers such as 1.234 were read as one and a bit (${where}). If that is a thousand, set data.decimalSeparator to ",".`,
  unmatched: (count, where) => `The join found no match for ${counted(count, "row")} (${where}).`,
  nullValue: (count, where) => `Left out ${counted(count, "row")} with a null label, weight or feature (${where}).`,
  noTime: (count, where) => `Left out ${counted(count, "row")} with no time to be split by (${where}).`,
  unscored: (count, where) => `Could not score ${counted(count, "row")} with a null feature (${where}).`,
  nullLevel: (count, where) =>
    `Took ${counted(count, "empty cell")} for a level such as NA or None, which pandas empties (${where}). Training had that level, and no nulls.`,
  retyped: (_, where) =>
    `SQL reads as text some values that now look like numbers, and may have lost zeros or gained a .0 (${where}). Save them as text.`,
  storedDuration: (_, where) =>
    `Durations were read as the integers that the file stores, not as seconds, since the model records none (${where}). Train again on this file.`,
  nestedText: (_, where) =>
    `SQL reads as text a list or struct that an earlier step derived (${where}). Cast it, as in x::DOUBLE[], or use one expression.`,
  unseenLevel: (count, where) =>
    `Scored ${counted(count, "value")} of a level unseen in training (${where}). ${UNSEEN_RULE}`,
  unseenLabel: (count, where) => `Left out ${counted(count, "row")} whose label was not seen in training (${where}).`,
} satisfies Record<string, (count: number, where: string) => string>;

/** Rows that a step drops are what the user asked for, so only the report tells of them. */
export type NoticeKind = keyof typeof SENTENCES | "droppedByStep";

/** For each kind, the rows affected, and a count for each column or file. One row may count under several columns. */
export type Notices = Map<NoticeKind, { rows: number; subjects: Map<string, number> }>;

export function note(notices: Notices, kind: NoticeKind, subject: string, count: number, newRows = count): void {
  if (count > 0) mergeNotices(notices, new Map([[kind, { rows: newRows, subjects: new Map([[subject, count]]) }]]));
}

export function mergeNotices(target: Notices, source: Notices): Notices {
  for (const [kind, { rows, subjects }] of source) {
    const known = target.get(kind) ?? { rows: 0, subjects: new Map() };
    target.set(kind, { rows: known.rows + rows, subjects: addCounts(known.subjects, subjects) });
  }
  return target;
}

type Remedies = Partial<Record<NoticeKind, string>>;

export function warningsFrom(notices: Notices, prefix = "", remedies: Remedies = {}): string[] {
  return (Object.keys(SENTENCES) as (keyof typeof SENTENCES)[]).flatMap((kind) => {
    const notice = notices.get(kind);
    if (!notice) return [];
    const where = listOf(worstFirst(notice.subjects).map(([subject, count]) => `${subject}: ${withCommas(count)}`));
    return [prefix + SENTENCES[kind](notice.rows, where) + (remedies[kind] ?? "")];
  });
}

/** @param features Those whose nulls could have been kept. */
export function trainingWarnings(notices: Notices, rowsRead: number, features: readonly string[]): string[] {
  const { rows = 0, subjects } = notices.get("nullValue") ?? {};
  const share = ` That is ${Number(((100 * rows) / rowsRead).toPrecision(2))}% of the rows read.`;
  const remedy = features.some((name) => subjects?.has(name))
    ? " To use rows with null features, set features.nulls to keep."
    : "";
  return warningsFrom(notices, "", { nullValue: share + remedy });
}

function worstFirst(subjects: ReadonlyMap<string, number>): [subject: string, count: number][] {
  return [...subjects].sort((a, b) => b[1] - a[1] || compareText(a[0], b[0]));
}

const BLAME: Partial<Record<NoticeKind, (subject: string, count: string) => string>> = {
  unscored: (column, count) => `Column ${quote(column)} is null in ${count}. ${NULL_REMEDY}`,
  nullValue: (column, count) => `Column ${quote(column)} is null in ${count}. ${NULL_REMEDY}`,
  badValue: (column, count) => `Column ${quote(column)} has a bad value in ${count}. Check how it is written.`,
  unseenLabel: (column, count) =>
    `Column ${quote(column)} has a label unseen in training in ${count}. Check how it is written.`,
  unmatched: (file, count) => `The keys of ${file} match nothing in ${count}. Check how both tables write them.`,
};
const NULL_REMEDY =
  "If a tool emptied levels such as NA or None, stop it (in pandas, keep_default_na=False). Else fill the nulls, or train with features.nulls set to keep.";

/** If most rows could not be used, a sentence on the column that is most to blame. */
export function blameFor(notices: Notices, rows: number): string | undefined {
  const causes = [...notices].filter(([kind]) => kind in BLAME);
  if (rows < 2 || total(causes.map(([, notice]) => notice.rows)) <= rows / 2) return undefined;
  const [{ kind, subject, count }] = causes
    .map(([kind, { subjects }]) => {
      const [[subject, count]] = worstFirst(subjects);
      return { kind, subject, count };
    })
    .sort((a, b) => b.count - a.count || compareText(a.kind, b.kind));
  return BLAME[kind]?.(subject, `${withCommas(count)} of ${counted(rows, "row")}, so most cannot be scored`);
}

export function scoringWarnings(notices: Notices, rows: number, prefix = ""): string[] {
  const blame = blameFor(notices, rows);
  return [...(blame ? [prefix + blame] : []), ...warningsFrom(notices, prefix)];
}
