/** The columns that a job can name: those of its files, with the parts of nested ones. */
import { columnKey } from "../columns/column.ts";
import { KeelfitError, listOf, quote, withCommas } from "../errors.ts";
import { type Cluster, Dataset } from "../passes/contract.ts";
import { mergingPass } from "../passes/sums.ts";
import { MAX_COLUMNS } from "../spec/limits.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import { formatNamed } from "./formats.ts";
import type { Input } from "./input.ts";
import { type EvenList, hasItems, Items, itemName, requestForItems } from "./lists.ts";
import { localityOfPartition } from "./locality.ts";
import { columnsOf, namesIn, type SourceColumn } from "./names.ts";
import { partitionsFor } from "./partitions.ts";
import type { SourcePartition } from "./source.ts";

/** Enough lengths to show that a list has no one length. */
const SHOWN_LENGTHS = 8;

/** The shortest few lengths that each list has. */
export const measureListsPass = mergingPass<SourcePartition, { names: string[]; options: ReadingOptions }, number[][]>(
  "measure-lists",
  async ({ data: { format, inspected, range }, resources }, { names, options }) => {
    const entries = names.map((name) => namesIn(inspected).find(name));
    const asked = entries.map((entry) => (entry && hasItems(entry.shape) ? requestForItems(entry, "lengths") : []));
    const { columns } = await (await formatNamed(format)).read(inspected, range, asked.flat(), options, resources);
    return asked.map(({ length }, at) =>
      length === 0 ? [] : shortest(new Items(entries[at]?.shape, columns.splice(0, length)).lengths),
    );
  },
  (left, right) => left.map((lengths, at) => shortest([...lengths, ...right[at]])),
);

function shortest(lengths: Iterable<number>): number[] {
  const found = [...new Set(lengths)].filter((length) => length >= 0);
  return found.sort((a, b) => a - b).slice(0, SHOWN_LENGTHS + 1);
}

export class JobColumns {
  /** By `columnKey`, each nested column before its parts. */
  readonly names = new Map<string, string>();
  readonly #columns = new Map<string, SourceColumn>();
  readonly #parts = new Map<string, string[]>();

  /** @param uneven The lengths of each list that has several, by `columnKey`. */
  constructor(
    { main, join }: Pick<Input, "main" | "join">,
    readonly lists: readonly EvenList[],
    private readonly uneven: ReadonlyMap<string, readonly number[]> = new Map(),
  ) {
    const stored = new Map([...columnsOf(main.files), ...(join ? columnsOf(join.source.files) : [])]);
    const lengths = new Map(lists.map(({ name, length }) => [columnKey(name), length]));
    const add = (key: string, column: SourceColumn): void => {
      this.names.set(key, column.name);
      this.#columns.set(key, column);
      if (column.parent !== undefined && !this.#parts.get(column.parent)?.push(key))
        this.#parts.set(column.parent, [key]);
    };
    for (const [key, column] of stored) {
      add(key, column);
      for (let index = 0; hasItems(column.shape) && index < (lengths.get(key) ?? 0); index++) {
        const name = itemName(column.name, index);
        if (!stored.has(columnKey(name))) add(columnKey(name), { name, spelling: name, parent: key });
      }
    }
  }

  /** Lists are read to find their lengths, so only those that `mayUse` picks, by `columnKey`, get parts. */
  static async of(cluster: Cluster, input: Input, mayUse: (list: string) => boolean): Promise<JobColumns> {
    const [lists, uneven] = [[] as EvenList[], new Map<string, number[]>()];
    for (const source of [input.main, ...(input.join ? [input.join.source] : [])]) {
      const names = [...columnsOf(source.files)].flatMap(([key, { name, shape }]) =>
        hasItems(shape) && mayUse(key) ? [name] : [],
      );
      if (names.length === 0) continue;
      const partitions = Dataset.of(partitionsFor(source, 1), { localityOf: localityOfPartition });
      const found = await cluster.run(measureListsPass, partitions, { names, options: source.options });
      for (const [at, lengths] of found.entries()) {
        if (lengths.length === 1 && lengths[0] <= MAX_COLUMNS) lists.push({ name: names[at], length: lengths[0] });
        else if (lengths.length > 0) uneven.set(columnKey(names[at]), lengths);
      }
    }
    return new JobColumns(input, lists, uneven);
  }

  /** The `columnKey` of the nested column that this one is a part of. */
  parentOf(name: string): string | undefined {
    return this.#columns.get(columnKey(name))?.parent;
  }

  hasParts(name: string): boolean {
    return this.#parts.has(columnKey(name));
  }

  isNested(name: string): boolean {
    return typeof this.#columns.get(columnKey(name))?.shape === "object";
  }

  /** All the single values in a column: itself, unless it is nested. */
  leavesOf(name: string): string[] {
    this.assertEven(name);
    const key = columnKey(name);
    const [parts, list] = [this.#parts.get(key), this.lists.find((even) => columnKey(even.name) === key)];
    if (list && list.length > (parts?.length ?? 0)) {
      const problem = `The items of ${quote(name)} have names, such as ${quote(itemName(name, 0))}, that other columns have`;
      throw new KeelfitError("data", `${problem}. Rename the list, or derive its items, as ${name}[1] and so on.`);
    }
    return parts?.flatMap((part) => this.leavesOf(this.names.get(part) as string)) ?? [name];
  }

  /** Refuses a list, or an item of one, that has no items as columns. */
  assertEven(name: string): void {
    const list = this.names.has(columnKey(name)) ? name : name.replace(/_\d+$/, "");
    const lengths = this.uneven.get(columnKey(list));
    if (!lengths) return;
    const shown = listOf(lengths.slice(0, SHOWN_LENGTHS).map(withCommas)) + (lengths[SHOWN_LENGTHS] ? " and more" : "");
    throw new KeelfitError(
      "data",
      lengths.length === 1
        ? `Column ${quote(list)} holds ${shown} items, over the limit of ${withCommas(MAX_COLUMNS)}. Hash or select fewer.`
        : `Column ${quote(list)} holds lists of different lengths (${shown}), so its items are not columns. ` +
            `Derive numbers from it, such as len(${list}), list_avg(${list}) or ${list}[1].`,
    );
  }

  /** The numbered name of a column that differs from another only in case, given its very spelling. */
  exactly(name: string): string {
    if (this.names.has(columnKey(name))) return name;
    const spelled = [...this.#columns.values()].filter(({ spelling }) => spelling === name.trim());
    return spelled.length === 1 ? spelled[0].name : name;
  }
}

/** Whether any of the names, or of the patterns among them, could stand for the list or for items of it. */
export function mentioning(names: readonly string[]): (list: string) => boolean {
  const keys = names.map(columnKey);
  return (list) =>
    keys.some((key) => {
      const start = key.split("*")[0];
      if (start !== key) return list.startsWith(start) || start.startsWith(list);
      return key === list || list.startsWith(`${key}.`) || key.replace(/_\d+$/, "") === list;
    });
}
