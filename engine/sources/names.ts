/** What the columns of files, and the fields of their structs, are called. */
import { columnKey } from "../columns/column.ts";
import { fieldsOf, isVector, mergeShapes, type Shape } from "../columns/shape.ts";
import { listOf, nearest, quote } from "../errors.ts";
import { folderColumns } from "./file-names.ts";
import type { Inspected } from "./format.ts";

/** A column of a file, or a field `s.a` inside one. */
export interface Entry {
  readonly name: string;
  /** Without the number that tells it from others of the same name. */
  readonly spelling: string;
  readonly column: string;
  readonly path: readonly number[];
  readonly shape?: Shape;
  /** The struct that holds it. */
  readonly parent?: Entry;
}

/** Columns whose names differ at most in case all get a number, as in "x (1)", so that none is taken for another. */
export function withDistinctNames<Layout>(inspected: Inspected<Layout>): Inspected<Layout> {
  const columns = numbered(inspected.columns);
  const isSame = columns.every((name, position) => name === inspected.columns[position]);
  return isSame ? inspected : { ...inspected, columns, spellings: inspected.columns };
}

/** The name without what `numbered` adds. */
export function unnumbered(name: string): string {
  return name.replace(/ \(\d+\)$/, "");
}

function numbered(names: readonly string[]): string[] {
  const [counts, last] = [new Map<string, number>(), new Map<string, number>()];
  const keys = names.map(columnKey);
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return keys.map((key, at) => {
    if (counts.get(key) === 1) return names[at];
    let number = (last.get(key) ?? 0) + 1;
    while (counts.has(`${key} (${number})`)) number++;
    last.set(key, number);
    return `${names[at].trim()} (${number})`;
  });
}

export class FileNames {
  /** By `columnKey`, each struct before its fields. */
  readonly entries = new Map<string, Entry>();
  /** The numbered ones, by spelling. */
  readonly #twins = new Map<string, Entry[]>();

  constructor(columns: readonly string[], spellings = columns, shapes: readonly Shape[] = []) {
    const keys = new Set(columns.map(columnKey));
    const add = (entry: Entry): void => {
      // A column that really has a name with a dot is only itself.
      if (this.entries.has(columnKey(entry.name)) || (entry.parent && keys.has(columnKey(entry.name)))) return;
      this.entries.set(columnKey(entry.name), entry);
      if (entry.name !== entry.spelling) {
        this.#twins.set(entry.spelling, [...(this.#twins.get(entry.spelling) ?? []), entry]);
      }
      const fields = isVector(entry.shape) ? [] : fieldsOf(entry.shape);
      const written = fields.map(({ name }, position) => `${entry.name}.${name.trim() || `_c${position}`}`);
      for (const [at, name] of numbered(written).entries()) {
        add({
          ...entry,
          name,
          spelling: written[at],
          path: [...entry.path, at],
          shape: fields[at].shape,
          parent: entry,
        });
      }
    };
    for (const [at, column] of columns.entries()) {
      add({ name: column.trim(), spelling: spellings[at].trim(), column, path: [], shape: shapes[at] });
    }
  }

  /** Of columns that differ only in case, the spelling picks one, wherever it stands in the file. */
  find(name: string): Entry | undefined {
    const spelled = this.#twins.get(name.trim()) ?? this.#twins.get(unnumbered(name.trim()));
    const byKey = this.entries.get(columnKey(name));
    return spelled?.length === 1 && !(byKey && byKey.name === byKey.spelling) ? spelled[0] : byKey;
  }
}

const fileNames = new WeakMap<readonly string[], FileNames>();

export function namesIn({ columns, spellings, shapes }: Inspected<unknown>): FileNames {
  const names = fileNames.get(columns) ?? new FileNames(columns, spellings, shapes);
  fileNames.set(columns, names);
  return names;
}

export function constantsIn({ file, isWhole }: Inspected<unknown>): ReturnType<typeof folderColumns> {
  return isWhole ? [] : folderColumns(file.name);
}

type Files = readonly Inspected<unknown>[];

/** A column of any of some files, as the first that has it spells it. */
export type SourceColumn = Pick<Entry, "name" | "spelling" | "shape"> & { readonly parent?: string };

const sourceColumns = new WeakMap<Files, Map<string, SourceColumn>>();

/** By `columnKey`: each file's own columns, then those that its folders give it. */
export function columnsOf(files: Files): ReadonlyMap<string, SourceColumn> {
  const known = sourceColumns.get(files);
  if (known) return known;
  const columns = new Map<string, SourceColumn>();
  for (const file of files) {
    for (const [key, { name, spelling, shape, parent }] of namesIn(file).entries) {
      const first = columns.get(key);
      if (!first) columns.set(key, { name, spelling, shape, parent: parent && columnKey(parent.name) });
      else if (typeof shape === "object") columns.set(key, { ...first, shape: widest(first.shape, shape) });
    }
    for (const { name } of constantsIn(file)) {
      if (!columns.has(columnKey(name))) columns.set(columnKey(name), { name: name.trim(), spelling: name.trim() });
    }
  }
  const highest = files.reduce((most, { highestIndex = 0 }) => Math.max(most, highestIndex), 0);
  for (let index = 1; index <= highest; index++) columns.set(`f${index}`, { name: `f${index}`, spelling: `f${index}` });
  sourceColumns.set(files, columns);
  return columns;
}

/** A part in which a nested column was all null may have given it any plain type. */
function widest(first: Shape | undefined, nested: Shape): Shape {
  return typeof first === "object" ? mergeShapes(first, nested) : nested;
}

/** The end of a message about a column that is not among `known`. */
export function suggestColumn(name: string, known: readonly string[]): string {
  const repeats = known.filter((column) => unnumbered(columnKey(column)) === columnKey(name));
  if (repeats.length > 1) return `Several columns have that name. Say which: ${listOf(repeats.map(quote))}.`;
  const suggestion = nearest(name, known);
  if (suggestion) return `Did you mean ${quote(suggestion)}?`;
  const unnamed = known.filter((column) => /^_c\d+$/.test(column)).length;
  const misread =
    known.length - unnamed <= 1 ? " If that is not the header, set data.skipRows, data.delimiter or data.header." : "";
  return `The columns are ${listOf(known.map(quote), 30)}.${misread}`;
}
