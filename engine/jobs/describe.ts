import { columnKey, compareText } from "../columns/column.ts";
import { warningsFrom } from "../columns/notices.ts";
import { quote } from "../errors.ts";
import { describePass, summarize } from "../explore/summary.ts";
import type { DriverContext } from "../passes/contract.ts";
import { indexOfColumn } from "../sources/format.ts";
import { openInput } from "../sources/input.ts";
import { availableColumns, load } from "../sources/load.ts";
import type { ColumnNeed } from "../sources/types.ts";
import { applySteps, withCheckedSql } from "../steps/fit.ts";
import { assertKnown, columnsAfter } from "../steps/plan.ts";
import { checkingOn } from "../steps/sql-check.ts";
import type { Placed } from "../steps/step.ts";
import type { DescribeJob, ResultOf } from "./job.ts";
import type { Journal } from "./journal.ts";
import { isSparse } from "./sparse-plan.ts";

export async function describe(
  context: DriverContext,
  journal: Journal,
  job: DescribeJob,
): Promise<ResultOf<"describe">> {
  const { by, where } = job;
  const input = await openInput(context, job.data, job.dataRoot, "DATA");
  const filters: Placed[] =
    where === undefined ? [] : [{ step: { kind: "filter", sql: where, reads: [] }, place: "--where (filter)" }];
  const steps = await withCheckedSql(checkingOn(context.cluster), filters);
  const available = availableColumns(input);
  const named = [...(job.columns ?? []), ...(by === undefined ? [] : [by])];
  assertKnown(columnsAfter(available, steps), named, "the arguments");

  const leavesSparse = job.skipsSparse === true && !job.columns && isSparse(input, available.size);
  const names =
    job.columns ?? [...available.values()].filter((name) => !leavesSparse || indexOfColumn(name) === undefined);
  const read = [...names, ...named, ...steps.flatMap(({ step }) => ("reads" in step ? step.reads : []))];
  const needs = read.map((name): ColumnNeed => ({ name, uses: new Set(["expression"]) }));
  const { frames, types, rowsRead } = await load(context, input, needs, {});
  const { groups, notices } = await context.cluster.run(describePass, applySteps(frames, steps, false), { names, by });
  for (const warning of warningsFrom(notices)) context.warn(warning);
  // Words among numbers are plain to see in the summary. A doubt that an option would settle is not.
  for (const { name, whyText } of types) {
    if (whyText?.includes("does not say")) context.warn(`Column ${quote(name)} is text, because ${whyText}.`);
  }

  const typeOf = new Map(types.map(({ name, type }) => [columnKey(name), type]));
  const isNumber = by !== undefined && /^(integer|double)$/.test(typeOf.get(columnKey(by)) ?? "");
  const order = ([a]: [string | null, unknown], [b]: [string | null, unknown]): number =>
    a === null || b === null
      ? Number(a === null) - Number(b === null)
      : isNumber
        ? Number(a) - Number(b)
        : compareText(a, b);
  const summaries = [...groups].sort(order).map(([value, { rows, columns }]) => ({
    value,
    rows,
    columns: names.map((name, at) => summarize(name, typeOf.get(columnKey(name)) ?? "string", rows, columns[at])),
  }));
  return {
    files: {},
    report: {
      rows: { read: rowsRead },
      by: by ?? null,
      groups: summaries,
      ...(leavesSparse && { leftSparse: true }),
      warnings: journal.warnings,
    },
  };
}
