/** The worker's side of loading: read a partition, say what its columns hold, then give them their types. */

import type { Frame } from "../columns/frame.ts";
import { KeelfitError } from "../errors.ts";
import type { Stage } from "../passes/contract.ts";
import type { Resources } from "../passes/resources.ts";
import { perPartitionPass } from "../passes/sums.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import { assertUnchangedHere } from "../storage/unchanged.ts";
import { type CellRules, cellRulesOf, type DecimalSeparator } from "./cells.ts";
import { rulesFor } from "./conform.ts";
import { type Evidence, gatherEvidence } from "./evidence.ts";
import type { ColumnRequest, RawRows } from "./format.ts";
import { formatNamed } from "./formats.ts";
import { type Selecting, selection } from "./select.ts";
import type { SourcePartition } from "./source.ts";
import { badValue, typedFrame } from "./typed-frame.ts";
import type { ColumnNeed, TypedNeed } from "./types.ts";

export interface Reading extends Selecting {
  readonly options: ReadingOptions;
}

export interface RawPartition extends RawRows {
  readonly partition: SourcePartition;
  readonly reading: Reading;
}

/** @param need With the column's type, where it is already known. */
export function requestFor({
  name,
  uses,
  copy,
  type,
  shape,
  isScoring,
}: ColumnNeed & Partial<TypedNeed>): ColumnRequest {
  const asPrinted = copy !== undefined || (isScoring && !shape);
  const needsText = uses.has("level") || uses.has("key") || uses.has("spelled");
  return {
    name,
    mayParse: !needsText && (type ?? "double") === "double",
    asPrinted,
    isExact: copy !== undefined || uses.has("key"),
  };
}

export async function readPartition(
  partition: SourcePartition,
  reading: Reading,
  resources: Resources,
): Promise<RawPartition> {
  const { format, inspected, range } = partition;
  const { options, sparse } = reading;
  const { asked, finish } = selection(inspected, reading);
  await assertUnchangedHere(inspected.file, resources);
  const { fault, ...rows } = finish(
    await (await formatNamed(format)).read(inspected, range, asked, options, resources, sparse),
  );
  await assertUnchangedHere(inspected.file, resources);
  if (!fault || options.badRows === "skip") return { ...rows, partition, reading };
  const place = await placeOf(partition, fault.row, resources);
  throw new KeelfitError("data", `${place}: the row ${fault.problem}. Mend the row, or set data.badRows to skip.`);
}

async function placeOf(
  { format, inspected, range }: SourcePartition,
  row: number,
  resources: Resources,
): Promise<string> {
  const line = await (await formatNamed(format)).lineOf?.(inspected, range, row, resources);
  return `${inspected.file.name}, ${line ? `${inspected.file.lineNoun ?? "line"} ${line}` : `row ${range.start + row + 1}`}`;
}

export const placePass = perPartitionPass<SourcePartition, number, string>("place", ({ data, resources }, row) =>
  placeOf(data, row, resources),
);

export const readStage: Stage<SourcePartition, Reading, RawPartition> = {
  name: "read",
  apply: (partition, reading, { resources }) => readPartition(partition, reading, resources),
};

/** A text file's layout has the decimal mark that its first rows show. */
function cellRules({ partition, reading }: RawPartition): CellRules {
  const { decimalSeparator = reading.options.decimalSeparator } = partition.inspected.layout as {
    decimalSeparator?: DecimalSeparator;
  };
  return cellRulesOf({ ...reading.options, decimalSeparator });
}

export const surveyPass = perPartitionPass<RawPartition, null, { rows: number; evidence: Evidence[] }>(
  "survey",
  ({ data, index }) => {
    const [file, rules] = [data.partition.inspected.file.name, cellRules(data)];
    return {
      rows: data.count,
      evidence: data.columns.map((raw) => gatherEvidence(raw, file, index, rulesFor(raw, rules))),
    };
  },
);

async function conformPartition(read: RawPartition, needs: readonly TypedNeed[], resources: Resources): Promise<Frame> {
  const raw = await withSpellings(read, needs, resources);
  const { partition, reading } = raw;
  const { frame, fault } = typedFrame(partition.inspected.file.name, raw, needs, cellRules(raw));
  if (fault) throw badValue(await placeOf(partition, fault.row, resources), fault);
  const { others = [], count = 0, vector, keepsNulls = false } = reading.sparse ?? {};
  return { ...frame, sparse: raw.sparse && { rows: raw.sparse, others, count, vector, keepsNulls } };
}

export const conformStage: Stage<RawPartition, readonly TypedNeed[], Frame> = {
  name: "conform",
  apply: (raw, needs, { resources }) => conformPartition(raw, needs, resources),
};

/** A typed source that one thread reads whole. */
export interface Table {
  readonly partitions: readonly SourcePartition[];
  readonly reading: Reading;
  readonly needs: readonly TypedNeed[];
}

export async function* framesOf({ partitions, reading, needs }: Table, resources: Resources): AsyncIterable<Frame> {
  for (const partition of partitions) {
    yield conformPartition(await readPartition(partition, reading, resources), needs, resources);
  }
}

/** Reads the partition again if it parsed as numbers a column that another partition showed to be text. */
async function withSpellings(
  raw: RawPartition,
  needs: readonly TypedNeed[],
  resources: Resources,
): Promise<RawPartition> {
  if (!needs.some(({ type }, i) => type === "string" && raw.columns[i].origin === "parsed")) return raw;
  const request = needs.map(requestFor);
  return readPartition(raw.partition, { ...raw.reading, request }, resources);
}
