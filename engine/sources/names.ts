/** What the columns of files are called. */
import { columnKey } from "../columns/column.ts";
import { folderColumns } from "./file-names.ts";
import type { Inspected } from "./format.ts";
import type { Source } from "./source.ts";

/** Columns that share a name all get a number, as in "x (1)", so that none is ever taken for another. */
export function withDistinctNames<Layout>(inspected: Inspected<Layout>): Inspected<Layout> {
  // Where rows name their columns, two spellings of a name are one column.
  return inspected.absent === undefined ? { ...inspected, columns: numbered(inspected.columns) } : inspected;
}

function numbered(names: readonly string[]): string[] {
  const [counts, seen] = [new Map<string, number>(), new Map<string, number>()];
  const next = (tally: Map<string, number>, name: string): number => {
    const count = (tally.get(columnKey(name)) ?? 0) + 1;
    tally.set(columnKey(name), count);
    return count;
  };
  for (const name of names) next(counts, name);
  return names.map((name) => (counts.get(columnKey(name)) === 1 ? name : `${name.trim()} (${next(seen, name)})`));
}

/** A file's own columns, then those that its folders give it. */
export function namesIn({ file, columns, isWhole }: Inspected<unknown>): string[] {
  return [...columns, ...(isWhole ? [] : folderColumns(file.name)).map(({ name }) => name)];
}

const sourceColumns = new WeakMap<Source, Map<string, string>>();

/** Each column of any of the source's files, by `columnKey`, as the first such file spells it. */
export function columnsOf(source: Source): ReadonlyMap<string, string> {
  const known = sourceColumns.get(source);
  if (known) return known;
  const [columns, names] = [new Map<string, string>(), new Set<string>()];
  for (const file of source.files) for (const name of namesIn(file)) names.add(name);
  for (const name of names) if (!columns.has(columnKey(name))) columns.set(columnKey(name), name.trim());
  const highest = source.files.reduce((most, { highestIndex = 0 }) => Math.max(most, highestIndex), 0);
  for (let index = 1; index <= highest; index++) columns.set(`f${index}`, `f${index}`);
  sourceColumns.set(source, columns);
  return columns;
}
