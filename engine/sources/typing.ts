/** Reads a source for what its columns hold, and gives them their types. */

import { columnKey } from "../columns/column.ts";
import { counted, KeelfitError, listOf, nearest, quote } from "../errors.ts";
import { Dataset, type DriverContext, progressByRows } from "../passes/contract.ts";
import type { PerPartition } from "../passes/sums.ts";
import { resultsOf, total } from "../passes/sums.ts";
import { JobColumns } from "./columns.ts";
import { dateOrderOf, type Evidence, mergeEvidence, noEvidence } from "./evidence.ts";
import type { Inspected, SparseRequest } from "./format.ts";
import { placePass, type RawPartition, type Reading, readStage, requestFor, surveyPass, type Table } from "./frames.ts";
import { assertMarksPlain, cautionsFor, inferType, nullLevelOf, readsAsOf, strayWordOf, whyTextOf } from "./infer.ts";
import type { EvenList } from "./lists.ts";
import { localityOfPartition } from "./locality.ts";
import { columnsOf, namesIn, suggestColumn, unnumbered } from "./names.ts";
import { partitionsFor } from "./partitions.ts";
import { gives } from "./select.ts";
import type { Source, SourcePartition } from "./source.ts";
import type { ColumnNeed, InputColumn, TypedNeed } from "./types.ts";

export interface TypingOptions {
  /** The training data's columns, by `columnKey`. Without one, a column's type comes from all its values. */
  inherited?: ReadonlyMap<string, InputColumn>;
  /** Those whose items may be among the needs. */
  lists: readonly EvenList[];
  sparse?: SparseRequest;
  /** Has the values looked over for what may be misread, even where all their types are known. */
  checksAll?: boolean;
}

export async function typeTable(
  context: DriverContext,
  source: Source,
  needs: readonly ColumnNeed[],
  options: TypingOptions,
): Promise<Table> {
  const typed = await typeSource(context, source, needs, options);
  return { partitions: typed.partitions, reading: typed.reading, needs: typed.needs };
}

export interface TypedSource {
  partitions: SourcePartition[];
  raw: Dataset<RawPartition>;
  reading: Reading;
  needs: TypedNeed[];
  /** For each partition, if the source was surveyed. */
  rows: number[];
}

/** A cached source is surveyed as it loads. Any other is read for its types only if some are unknown, or are dates. */
export async function typeSource(
  context: DriverContext,
  source: Source,
  given: readonly ColumnNeed[],
  { inherited, lists, sparse, checksAll }: TypingOptions,
  cacheAs?: string,
  isRead: (partition: SourcePartition, index: number) => boolean = () => true,
): Promise<TypedSource> {
  const [{ cluster }, cached] = [context, cacheAs !== undefined];
  const needs = given.map((need) => ({ ...need, name: spellingOf(need, source, inherited) }));
  checkColumns(context, source, needs, lists);
  const declared = new Map(Object.entries(source.options.columns ?? {}).map(([name, type]) => [columnKey(name), type]));
  const known = needs.map(({ name, copy }): Omit<InputColumn & TypedNeed, keyof ColumnNeed> | undefined => {
    const [type, input] = [
      copy?.asWritten ? "string" : declared.get(columnKey(name)),
      !copy && inherited?.get(columnKey(name)),
    ];
    if (!input) return type && { type };
    return { ...(type === undefined || type === input.type ? input : { type }), isScoring: true, inherited: !type };
  });
  const request = needs.map((need, i) => requestFor({ ...known[i], ...need }));
  const reading = { request, options: source.options, lists, sparse };
  const partitions = partitionsFor(source, needs.length).filter(isRead);
  const raw = Dataset.of(partitions, { cacheAs, localityOf: localityOfPartition }).through(readStage, reading);
  const progress = progressByRows(context, "load", raw);
  const report = (part: PerPartition<{ rows: number }>, done: number): void => {
    if (cached && !inherited) progress(total(part.map(({ result }) => result.rows)), done);
  };
  const isTime = (type: unknown): boolean => type === "date" || type === "timestamp";
  const seeksOrder = ({ name }: ColumnNeed, i: number): boolean =>
    isTime(known[i]?.type) && source.files.some((file) => !isTime(namesIn(file).find(name)?.shape));
  const surveys =
    cached || checksAll || known.includes(undefined) || (!source.options.dateOrder && needs.some(seeksOrder))
      ? resultsOf(await cluster.run(surveyPass, raw, null, report))
      : [];

  const typed: TypedNeed[] = [];
  for (const [i, need] of needs.entries()) {
    const evidence = surveys.map((survey) => survey.evidence[i]).reduce(mergeEvidence, noEvidence());
    const dateOrder = dateOrderOf(evidence) ?? source.options.dateOrder;
    const found = known[i] ?? (await inferred(context, need, evidence, partitions));
    const isDuration = known[i]?.isScoring ? known[i].isDuration : evidence.isDuration || undefined;
    typed.push({ ...found, ...need, dateOrder, isDuration });
    if (!source.options.decimalSeparator) assertMarksPlain(evidence, typed[i]);
    for (const caution of need.copy ? [] : cautionsFor(evidence, typed[i])) context.warn(caution);
  }
  return { partitions, raw, reading, needs: typed, rows: surveys.map(({ rows }) => rows) };
}

async function inferred(
  { cluster, warn }: DriverContext,
  need: ColumnNeed,
  evidence: Evidence,
  partitions: readonly SourcePartition[],
): Promise<Omit<TypedNeed, keyof ColumnNeed>> {
  const found = inferType(evidence, need);
  if (found.type !== "string" || need.copy) return found;
  const stray = strayWordOf(evidence);
  const place = stray && (await cluster.run(placePass, Dataset.of([partitions[stray.partition]]), stray.row))[0].result;
  const reason = whyTextOf(evidence, place);
  if (reason?.isDoubt && !need.uses.has("number")) warn(`Column ${quote(need.name)} is text, because ${reason.why}.`);
  const advice = readsAsOf(evidence);
  const readsAs = advice && stray ? { ...advice, stray: `${place} holds ${quote(stray.value)}` } : advice;
  return { ...found, whyText: reason?.why, readsAs, nullLevel: nullLevelOf(evidence) };
}

/** It is their spelling that tells t (1) from T (2) in a file, so a number alone must get the spelling that it had. */
function spellingOf({ name, copy }: ColumnNeed, { files }: Source, inherited: TypingOptions["inherited"]): string {
  if (unnumbered(name) === name) return name;
  const column = columnsOf(files).get(columnKey(name));
  return (
    (!copy && inherited?.get(columnKey(name))?.name) || (column && column.name !== column.spelling ? column.name : name)
  );
}

/** A column that was added to a table is null in its older parts. */
function checkColumns(
  { warn }: DriverContext,
  source: Source,
  needs: readonly ColumnNeed[],
  lists: readonly EvenList[],
): void {
  const { files, field } = source;
  const drifted = new Map<string, string[]>();
  for (const { name } of needs) {
    const lacking = files.filter((file) => !gives(file, name, lists));
    const holder = lacking.length > 0 && files.find((file) => gives(file, name, lists));
    // Where rows name their own columns, it is enough that some file does.
    const parts = lacking.filter(({ absent }) => absent === undefined);
    const stranger = holder ? parts.find((part) => !isOlderPart(part, holder, name)) : lacking[0];
    if (stranger) {
      const known = new JobColumns({ main: { ...source, files: holder ? [stranger] : files } }, lists).names;
      const remedy = suggestColumn(name, [...known.values()]);
      throw new KeelfitError("data", `${stranger.file.name} (${field}) has no column ${quote(name)}. ${remedy}`);
    }
    if (parts.length === 0) continue;
    const fileNames = parts.map(({ file }) => file.name);
    const where = `${counted(parts.length, "file")} of ${field}: ${listOf(fileNames, 3)}`;
    if (!drifted.get(where)?.push(quote(name))) drifted.set(where, [quote(name)]);
  }
  for (const [where, names] of drifted) {
    const subject = names.length === 1 ? `Column ${names[0]} is` : `Columns ${listOf([...new Set(names)], 5)} are`;
    warn(`${subject} missing, and so null, in ${where}.`);
  }
}

/** It is not, if it has none of the other file's columns, or has what looks like the missing one under a slip of a name. */
function isOlderPart({ columns }: Inspected<unknown>, other: Inspected<unknown>, missing: string): boolean {
  const own = columns.filter((column) => !namesIn(other).find(column));
  return own.length < columns.length && !(missing.length > 3 && nearest(missing, own));
}
