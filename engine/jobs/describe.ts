import { columnKey, compareText } from "../columns/column.ts";
import { warningsFrom } from "../columns/notices.ts";
import { describePass, summarize } from "../explore/summary.ts";
import type { DriverContext } from "../passes/contract.ts";
import { JobColumns, mentioning } from "../sources/columns.ts";
import { indexOfColumn } from "../sources/format.ts";
import { openInput } from "../sources/input.ts";
import { withLiterals } from "../sources/literals.ts";
import { load } from "../sources/load.ts";
import type { ColumnNeed } from "../sources/types.ts";
import { fitSteps, parseSteps, withCheckedSql } from "../steps/fit.ts";
import { assertKnown, columnsAfter, namedBy, planSteps } from "../steps/plan.ts";
import { checkingOn } from "../steps/sql-check.ts";
import type { Placed } from "../steps/step.ts";
import type { DescribeJob, ResultOf } from "./job.ts";
import type { JobLog } from "./job-log.ts";
import { isSparse } from "./sparse-plan.ts";

export async function describe(
  context: DriverContext,
  jobLog: JobLog,
  job: DescribeJob,
): Promise<ResultOf<"describe">> {
  const { by, where } = job;
  const input = await openInput(
    context,
    withLiterals(job.data, [{ sql: where ?? "" }, ...(job.steps ?? [])]),
    job.dataRoot,
    "DATA",
  );
  const filters: Placed[] =
    where === undefined ? [] : [{ step: { kind: "filter", sql: where, reads: [] }, place: "--where (filter)" }];
  const steps = [
    ...(await parseSteps(context.cluster, job.steps ?? [])),
    ...(await withCheckedSql(checkingOn(context.cluster), filters)),
  ];
  const written = new Map(namedBy(steps).writes.map((name) => [columnKey(name), name]));
  const given = [...(job.columns ?? []), ...(by === undefined ? [] : [by]), ...namedBy(steps).reads];
  const columns = await JobColumns.of(context.cluster, input, job.columns ? mentioning(given) : () => true);
  const available = columns.names;
  for (const name of given)
    if (!available.has(columnKey(name)) && !written.has(columnKey(name))) columns.assertEven(name);
  const listed = job.columns?.map((name) => (written.has(columnKey(name)) ? name : columns.exactly(name)));
  const named = [...(listed ?? []), ...(by === undefined ? [] : [by])];
  assertKnown(columnsAfter(available, steps), named, "the arguments");

  const isLibsvm = job.isForProposal === true && !listed && isSparse(input, available.size);
  const vectors = columns.lists.filter(({ name, length }) => isSparse(input, length, name)).map(({ name }) => name);
  const isLeftSparse = (name: string): boolean =>
    (isLibsvm && indexOfColumn(name) !== undefined) ||
    vectors.some((vector) => columnKey(vector) === columns.parentOf(name));
  let names = listed ?? [...columnsAfter(available, steps).values()].filter((name) => !isLeftSparse(name));
  const leftSparse = [...(isLibsvm ? ["f*"] : []), ...vectors.filter((vector) => names.includes(vector))];
  if (job.isForProposal) {
    const parts = listed ? names.flatMap((name) => columns.leavesOf(name)) : names;
    names = parts.filter((name) => !columns.hasParts(name) && !isLeftSparse(name));
  }
  const wanted = [...names, ...named].map((name): ColumnNeed => ({ name, uses: new Set(["expression"]) }));
  const { needs } = planSteps(steps, wanted, "train");
  const { frames, types, rowsRead } = await load(context, input, needs, { lists: columns.lists });
  const changed = await fitSteps(context.cluster, frames, steps);
  const { groups, notices } = await context.cluster.run(describePass, changed.frames, { names, by });
  for (const warning of warningsFrom(notices)) context.warn(warning);

  const indexes = new Set(input.main.files.flatMap(({ index = [] }) => index.map(columnKey)));
  const typeOf = new Map(types.map((typed) => [columnKey(typed.name), typed]));
  const isNumber = by !== undefined && /^(integer|double)$/.test(typeOf.get(columnKey(by))?.type ?? "");
  const order = ([a]: [string | null, unknown], [b]: [string | null, unknown]): number =>
    a === null || b === null
      ? Number(a === null) - Number(b === null)
      : isNumber
        ? Number(a) - Number(b)
        : compareText(a, b);
  const summaries = [...groups].sort(order).map(([value, { rows, columns: sums }]) => ({
    value,
    rows,
    columns: names.map((name, at) => {
      const { type = sums[at].type, readsAs } = (!written.has(columnKey(name)) && typeOf.get(columnKey(name))) || {};
      const more = {
        ...(readsAs && { readsAs }),
        ...(columns.isNested(name) && { nested: true as const }),
        ...(indexes.has(columnKey(name)) && { index: true as const }),
      };
      return { ...summarize(name, type, rows, sums[at]), ...more };
    }),
  }));
  return {
    files: {},
    report: {
      rows: { read: rowsRead },
      by: by ?? null,
      groups: summaries,
      ...(job.isForProposal && { leftSparse }),
      warnings: jobLog.warnings,
    },
  };
}
