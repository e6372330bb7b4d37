/** From the names that a job uses to what a file holds: columns, fields of structs, items of lists, and folders. */
import { columnKey } from "../columns/column.ts";
import { note } from "../columns/notices.ts";
import { counted, quote } from "../errors.ts";
import {
  type ColumnRequest,
  type Inspected,
  indexOfColumn,
  type RawColumn,
  type RawRows,
  type SparseRequest,
} from "./format.ts";
import { DAMAGED, type EvenList, hasItems, Items, itemNamed, NULL, requestForItems } from "./lists.ts";
import { constantsIn, type Entry, namesIn } from "./names.ts";

export interface Selecting {
  readonly request: readonly ColumnRequest[];
  readonly lists?: readonly EvenList[];
  readonly sparse?: SparseRequest;
}

export interface Selected extends RawRows {
  /** The first row with a list that is not as it should be. All such rows are among `malformed`. */
  readonly fault?: { row: number; problem: string };
}

/** Whether a file gives the column. Where it does not, `selection` gives nulls. */
export function gives(inspected: Inspected<unknown>, name: string, lists: readonly EvenList[]): boolean {
  const item = itemNamed(name, lists);
  return (
    ownEntry(inspected, name) !== undefined ||
    (item !== undefined && hasItems(namesIn(inspected).find(item.list.name)?.shape)) ||
    constantsIn(inspected).some((constant) => columnKey(constant.name) === columnKey(name))
  );
}

/** In LIBSVM, any index has its zeros. */
function ownEntry(inspected: Inspected<unknown>, name: string): Pick<Entry, "column" | "path" | "shape"> | undefined {
  const isIndex = inspected.highestIndex !== undefined && indexOfColumn(name) !== undefined;
  return isIndex ? { column: name, path: [] } : namesIn(inspected).find(name);
}

/** What to ask the file's format for, and how to make the job's columns of its answer. */
export function selection(
  inspected: Inspected<unknown>,
  { request, lists = [], sparse }: Selecting,
): { asked: ColumnRequest[]; finish(rows: RawRows): Selected } {
  const asked: ColumnRequest[] = [];
  const opened = new Map<EvenList, { entry: Entry; start: number; end: number; items?: Items }>();
  const open = (list: EvenList | undefined): boolean => {
    const entry = list && namesIn(inspected).find(list.name);
    if (!entry || !hasItems(entry.shape)) return false;
    if (opened.has(list)) return true;
    opened.set(list, { entry, start: asked.length, end: asked.push(...requestForItems(entry, "values")) });
    return true;
  };
  const itemsOf = (list: EvenList): Items => opened.get(list)?.items as Items;
  const constants = new Map(constantsIn(inspected).map(({ name, value }) => [columnKey(name), value]));
  let sameCodes: Uint8Array | undefined;

  const makers = request.map(({ name, ...how }): ((rows: RawRows) => RawColumn) => {
    const [entry, item] = [ownEntry(inspected, name), itemNamed(name, lists)];
    if (entry) {
      const at = asked.push({ ...how, name: entry.column, path: entry.path }) - 1;
      return ({ columns }) => (typeof entry.shape === "object" ? { ...columns[at], shape: entry.shape } : columns[at]);
    }
    if (item && open(item.list)) return () => itemsOf(item.list).column(item.index, item.list.length);
    const value = constants.has(columnKey(name)) ? constants.get(columnKey(name)) : inspected.absent;
    return ({ count }) => {
      sameCodes ??= new Uint8Array(count);
      return { column: { type: "string", codes: sameCodes, values: [value ?? null] }, origin: "cells" };
    };
  });
  const vector = lists.find(({ name }) => name === sparse?.vector);
  open(vector);

  const finish = (rows: RawRows): Selected => {
    const malformed = new Set(rows.malformed);
    let fault: Selected["fault"];
    for (const [list, found] of opened) {
      found.items = new Items(found.entry.shape, rows.columns.slice(found.start, found.end));
      const before = malformed.size;
      for (const [row, length] of found.items.lengths.entries()) {
        if (length === list.length || length === NULL) continue;
        malformed.add(row);
        const has = length === DAMAGED ? "a damaged vector" : `${counted(length, "item")}, not ${list.length},`;
        fault ??= { row, problem: `has ${has} in column ${quote(list.name)}` };
      }
      note(rows.notices, "badValue", list.name, malformed.size - before);
    }
    const vectors = vector && sparse && { sparse: itemsOf(vector).sparse(sparse, vector.length) };
    return { ...rows, ...vectors, columns: makers.map((make) => make(rows)), malformed: [...malformed], fault };
  };
  return { asked, finish };
}
