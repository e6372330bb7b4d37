/** An inner join to a table that every thread reads whole. Keys match as levels do, so 7 matches "7". */
import { toText } from "../columns/coding.ts";
import { type Column, columnKey } from "../columns/column.ts";
import { columnOf, DROPPED, type Frame } from "../columns/frame.ts";
import { mergeNotices, type Notices, note } from "../columns/notices.ts";
import { concatenate, RowSelector, withNullRow } from "../columns/select.ts";
import { counted, KeelfitError, quote, withCommas } from "../errors.ts";
import type { Stage } from "../passes/contract.ts";
import type { Resources } from "../passes/resources.ts";
import { formatMemory } from "../spec/memory.ts";
import { framesOf, type Table } from "./frames.ts";
import { frameKey } from "./types.ts";

/** Its needs are the keys, then the columns that the table adds. */
export interface Join extends Table {
  readonly using: readonly string[];
  /** For scoring, where each row must yield exactly one. */
  readonly oneToOne: boolean;
}

interface JoinTable {
  /** Each has one more row, of nulls, for rows with no match. */
  columns: Map<string, Column>;
  nullRow: number;
  rowsByKey: Map<string, number[]>;
  notices: Notices;
}

/** A Map holds no more. */
const MOST_ROWS = 16_000_000;
/** For its key in the index, and for each cell while the columns are put together. */
const [ROW_BYTES, CELL_BYTES] = [160, 32];

/** A thread decodes a share once, so a table lives as long as the job that joins to it. */
const tables = new WeakMap<Join, JoinTable>();

export const joinStage: Stage<Frame, Join, Frame> = {
  name: "join",
  async apply(frame, join, { index, resources }) {
    const table = tables.get(join) ?? (await readTable(join, resources));
    tables.set(join, table);
    if (index === 0) mergeNotices(frame.notices, table.notices);

    const keyAt = keyReader(frame, join.using);
    const [leftRows, rightRows, roles]: number[][] = [[], [], []];
    let unmatched = 0;
    for (const [row, role] of frame.roles.entries()) {
      const key = role === DROPPED ? undefined : keyAt(row);
      const matches = key === undefined ? undefined : table.rowsByKey.get(key);
      if (!matches && role !== DROPPED) unmatched++;
      if (join.oneToOne && matches && matches.length > 1) {
        const repeated = `The join table has ${matches.length} rows with the key ${quote(key ?? "")}`;
        throw new KeelfitError("data", `${repeated}, but a row can have only one prediction. Make its keys unique.`);
      }
      for (const match of matches ?? [table.nullRow]) {
        leftRows.push(row);
        rightRows.push(match);
        roles.push(matches ? role : DROPPED);
      }
    }
    note(frame.notices, "unmatched", frame.file, unmatched);

    const sourceRows = Uint32Array.from(leftRows);
    const [left, right] = [new RowSelector(sourceRows), new RowSelector(Uint32Array.from(rightRows))];
    const columns = new Map([...frame.columns].map(([key, column]) => [key, left.select(column)]));
    for (const [key, column] of table.columns) columns.set(key, right.select(column));
    for (const { name, whyText } of join.needs) if (whyText) frame.whyText.set(columnKey(name), whyText);
    return { ...frame, columns, sourceRows, roles: Uint8Array.from(roles) };
  },
};

async function readTable(join: Join, resources: Resources): Promise<JoinTable> {
  const { needs, using } = join;
  const frames: Frame[] = [];
  const table: JoinTable = { columns: new Map(), nullRow: 0, rowsByKey: new Map(), notices: new Map() };
  for await (const frame of framesOf(join, resources)) {
    const rows = table.nullRow + frame.roles.length;
    assertFits(Math.ceil((rows * join.partitions.length) / (frames.length + 1)), join, resources);
    const keyAt = keyReader(frame, using);
    for (const [row, role] of frame.roles.entries()) {
      const key = role === DROPPED ? undefined : keyAt(row);
      if (key !== undefined && !table.rowsByKey.get(key)?.push(table.nullRow + row)) {
        table.rowsByKey.set(key, [table.nullRow + row]);
      }
    }
    table.nullRow += frame.roles.length;
    mergeNotices(table.notices, frame.notices);
    frames.push(frame);
  }
  for (const need of needs.slice(using.length)) {
    table.columns.set(frameKey(need), withNullRow(concatenate(frames.map((frame) => columnOf(frame, frameKey(need))))));
  }
  return table;
}

/**
 * @param rows In all, going by the partitions that have been read, so that a table that is too large is refused early.
 */
function assertFits(rows: number, { needs, partitions }: Join, { memory }: Resources): void {
  const bytes = rows * (ROW_BYTES + CELL_BYTES * needs.length);
  if (rows <= MOST_ROWS && bytes * memory.threads <= memory.limit / 2) return;
  const problem = `The join table ${partitions[0].inspected.file.name} has about ${counted(rows, "row")}`;
  const remedy =
    rows > MOST_ROWS
      ? `, and the limit is ${withCommas(MOST_ROWS)}. Join the files beforehand.`
      : `, and each thread holds them all. Raise cluster.executorMemory to ${formatMemory(2 * bytes * memory.threads)}, or lower cluster.executorCores.`;
  throw new KeelfitError("data", problem + remedy);
}

/** As in SQL, a key with a null in it matches nothing. */
function keyReader(frame: Frame, using: readonly string[]): (row: number) => string | undefined {
  const columns = using.map((name) => {
    const column = columnOf(frame, name);
    const text = toText(column);
    // pandas has no dates, only midnights.
    return column.type === "timestamp"
      ? { ...text, values: text.values.map((time) => time?.replace(/ 00:00:00$/, "") ?? null) }
      : text;
  });
  return (row) => {
    const parts = columns.map(({ codes, values }) => values[codes[row]]);
    if (parts.includes(null)) return undefined;
    return parts.length === 1 ? (parts[0] as string) : JSON.stringify(parts);
  };
}
