import { SPLITS, TRAIN } from "../columns/frame.ts";
import { compileModel } from "../learners/compiled.ts";
import { csvFiles } from "../outputs/csv.ts";
import type { DriverContext } from "../passes/contract.ts";
import { openInput, tablesOf } from "../sources/input.ts";
import { withLiterals } from "../sources/literals.ts";
import { checkingOn } from "../steps/sql-check.ts";
import type { Evaluated } from "../tasks/task.ts";
import { evaluateSplit } from "../tasks/tasks.ts";
import type { EvaluateJob, ResultOf } from "./job.ts";
import type { JobLog } from "./job-log.ts";
import { loadLabelled, pipelineOf } from "./prepare.ts";

export async function evaluate(
  context: DriverContext,
  jobLog: JobLog,
  job: EvaluateJob,
): Promise<ResultOf<"evaluate">> {
  const input = await openInput(context, withLiterals(job.data, job.model.steps), job.dataRoot, "DATA");
  const scored = await loadLabelled(context, input, await pipelineOf(checkingOn(context.cluster), job.model), "");
  const load = jobLog.lap();
  context.progress({ stage: "evaluate" });
  const { metrics, tables } = (await evaluateSplit(
    context.cluster,
    scored,
    SPLITS[TRAIN],
    compileModel(job.model),
  )) as Evaluated;
  return {
    files: csvFiles(tables),
    report: {
      rows: { read: scored.rowsRead, test: scored.sizes.rows[TRAIN] },
      labels: job.model.label.classes.map(({ spelling }) => spelling),
      test: metrics,
      ...tablesOf(input),
      warnings: jobLog.warnings,
      seconds: { load, evaluate: jobLog.lap(), total: jobLog.total() },
    },
  };
}
