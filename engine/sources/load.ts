/** The driver's side of loading: from a manifest's `data` to a data set of typed frames. */
import { type ColumnType, columnKey } from "../columns/column.ts";
import type { Frame } from "../columns/frame.ts";
import { KeelfitError, listOf, nearest, quote } from "../errors.ts";
import { Dataset, type DriverContext } from "../passes/contract.ts";
import { resultsOf, total } from "../passes/sums.ts";
import type { SplitSpec } from "../spec/schema.ts";
import type { TypedNeed } from "./conform.ts";
import { indexOfColumn, type SparseRequest } from "./format.ts";
import {
  conformStage,
  type RawPartition,
  type Reading,
  readStage,
  requestFor,
  surveyPass,
  type Table,
} from "./frames.ts";
import type { Input } from "./input.ts";
import { joinStage } from "./join.ts";
import { columnsOf, namesIn } from "./names.ts";
import { partitionsFor } from "./partitions.ts";
import type { Source } from "./source.ts";
import { splitStage } from "./split.ts";
import { type ColumnNeed, dateOrderOf, inferType, mergeEvidence, mergeNeeds } from "./types.ts";

/** The columns that steps may read, by `columnKey`. */
export function availableColumns({ main, join }: Input): Map<string, string> {
  return new Map([...columnsOf(main), ...(join ? columnsOf(join.source) : [])]);
}

/** The end of a message about a column that is not among `known`. */
export function suggestColumn(name: string, known: readonly string[]): string {
  const repeats = known.filter((column) => columnKey(column).replace(/ \(\d+\)$/, "") === columnKey(name));
  if (repeats.length > 1) return `Several columns have that name. Say which: ${listOf(repeats.map(quote))}.`;
  const suggestion = nearest(name, known);
  if (suggestion) return `Did you mean ${quote(suggestion)}?`;
  const unnamed = known.filter((column) => /^_c\d+$/.test(column)).length;
  const misread =
    known.length - unnamed <= 1 ? " If that is not the header, set data.skipRows, data.delimiter or data.header." : "";
  return `The columns are ${listOf(known.map(quote), 30)}.${misread}`;
}

export interface LoadOptions {
  /** Types from the training data, by `columnKey`. Without one, a column's type comes from all its values. */
  inherited?: ReadonlyMap<string, ColumnType>;
  split?: SplitSpec;
  sparse?: SparseRequest;
  /** For one pass in which every row must keep its place: nothing is cached, and a join cannot repeat rows. */
  streaming?: boolean;
}

export interface Loaded {
  frames: Dataset<Frame>;
  types: TypedNeed[];
  /** Zero when streaming, where rows are counted as they pass. */
  rowsRead: number;
}

export async function load(
  context: DriverContext,
  { main, join }: Input,
  needs: readonly ColumnNeed[],
  options: LoadOptions,
): Promise<Loaded> {
  const keys = new Set(join?.using.map(columnKey));
  const [mainColumns, joinColumns] = [columnsOf(main), join ? columnsOf(join.source) : new Map()];
  const fromJoin = needs.filter(({ name }) => joinColumns.has(columnKey(name)) && !keys.has(columnKey(name)));
  const ambiguous = fromJoin.find(({ name }) => mainColumns.has(columnKey(name)));
  if (ambiguous) {
    const both = `Column ${quote(ambiguous.name)} is in both ${main.field} and its join table`;
    throw new KeelfitError("data", `${both}. Add it to join.using, or rename it in one of them.`);
  }
  const keyNeeds = (join?.using ?? []).map((name): ColumnNeed => ({ name, uses: new Set(["level"]) }));
  const mainNeeds = mergeNeeds([...needs.filter((need) => !fromJoin.includes(need)), ...keyNeeds]);

  const typed = await typeSource(context, main, mainNeeds, options, !options.streaming);
  let frames = typed.raw.through(conformStage, typed.needs);
  if (!options.streaming) {
    let next = 0;
    const firstPlaces = typed.rows.map((rows) => {
      next += rows;
      return next - rows;
    });
    frames = frames.through(splitStage, { split: options.split, firstPlaces });
  }
  const types = [...typed.needs];
  if (join) {
    const table = await typeTable(context, join.source, mergeNeeds([...keyNeeds, ...fromJoin]), options);
    frames = frames.through(joinStage, { ...table, using: join.using, oneToOne: options.streaming === true });
    types.push(...table.needs.slice(keyNeeds.length));
  }
  return { frames, types, rowsRead: options.streaming ? 0 : total(typed.rows) };
}

export async function typeTable(
  context: DriverContext,
  source: Source,
  needs: readonly ColumnNeed[],
  options: LoadOptions = {},
): Promise<Table> {
  const typed = await typeSource(context, source, needs, options, false);
  return { partitions: partitionsFor(source, needs.length), reading: typed.reading, needs: typed.needs };
}

interface TypedSource {
  raw: Dataset<RawPartition>;
  reading: Reading;
  needs: TypedNeed[];
  /** For each partition, if the source was surveyed. */
  rows: number[];
}

/** A cached source is surveyed as it loads. Any other is read for its types only if some are unknown, or are dates. */
async function typeSource(
  { cluster, progress }: DriverContext,
  source: Source,
  needs: readonly ColumnNeed[],
  { inherited, sparse }: LoadOptions,
  cached: boolean,
): Promise<TypedSource> {
  assertHasColumns(source, needs);
  const declared = new Map(Object.entries(source.options.columns ?? {}).map(([name, type]) => [columnKey(name), type]));
  const known = needs.map(({ name, copy }) => {
    if (copy) return copy.asWritten ? "string" : declared.get(columnKey(name));
    return declared.get(columnKey(name)) ?? inherited?.get(columnKey(name));
  });
  const reading = { request: needs.map((need, i) => requestFor(need, known[i])), options: source.options, sparse };
  const raw = Dataset.of(partitionsFor(source, needs.length), cached ? source.field : undefined).through(
    readStage,
    reading,
  );
  const report = (surveys: { result: { rows: number } }[], done: number): void => {
    if (cached && !inherited) {
      progress({
        stage: "load",
        rows: total(surveys.map(({ result }) => result.rows)),
        fraction: done / raw.partitions,
      });
    }
  };
  const isText = source.partitions.some(({ format }) => format !== "parquet" && format !== "arrow");
  const seeksOrder =
    isText && !source.options.dateOrder && known.some((type) => type === "date" || type === "timestamp");
  const surveys =
    cached || seeksOrder || known.includes(undefined)
      ? resultsOf(await cluster.run(surveyPass, raw, null, report))
      : [];
  const typed = needs.map((need, i): TypedNeed => {
    const evidence = surveys.map((survey) => survey.evidence[i]).reduce(mergeEvidence, { kinds: new Set() });
    const [type, dateOrder] = [known[i], dateOrderOf(evidence)];
    if (type) return { ...need, type, dateOrder, inherited: !declared.has(columnKey(need.name)) };
    return { ...need, ...inferType(evidence, need), dateOrder };
  });
  return { raw, reading, needs: typed, rows: surveys.map(({ rows }) => rows) };
}

function assertHasColumns(source: Source, needs: readonly ColumnNeed[]): void {
  const { files, field } = source;
  const isLibsvm = source.partitions.every(({ format }) => format === "libsvm");
  for (const inspected of files) {
    const { file, absent } = inspected;
    // Where rows name their own columns, it is enough that some file does. In LIBSVM, any index has its zeros.
    const columns =
      absent === undefined ? new Map(namesIn(inspected).map((name) => [columnKey(name), name])) : columnsOf(source);
    const missing = needs.find(
      ({ name }) => !columns.has(columnKey(name)) && !(isLibsvm && indexOfColumn(name) !== undefined),
    );
    if (!missing) continue;
    const remedy = suggestColumn(missing.name, [...columns.values()]);
    throw new KeelfitError("data", `${file.name} (${field}) has no column ${quote(missing.name)}. ${remedy}`);
  }
}
