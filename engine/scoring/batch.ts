/** Scores rows that are in memory, on the calling thread, through the same stages as `keelfit predict`. */
import { tmpdir } from "node:os";
import { columnKey } from "../columns/column.ts";
import type { Frame } from "../columns/frame.ts";
import { scoringWarnings } from "../columns/notices.ts";
import { KeelfitError } from "../errors.ts";
import { dropInvalidStage } from "../examples/drop-invalid.ts";
import { pipelineOf, planPrediction } from "../jobs/prepare.ts";
import type { Model } from "../model/model.ts";
import {
  type Detail,
  type NamedColumn,
  type PredictionPlan,
  planColumns,
  predictionColumns,
} from "../outputs/predictions/columns.ts";
import { Resources } from "../passes/resources.ts";
import { type CellRules, cellRulesOf } from "../sources/cells.ts";
import { dateOrderOf, gatherEvidence } from "../sources/evidence.ts";
import type { EvenList } from "../sources/lists.ts";
import type { Selected } from "../sources/select.ts";
import { badValue, typedFrame } from "../sources/typed-frame.ts";
import type { TypedNeed } from "../sources/types.ts";
import { stepsStage } from "../steps/apply.ts";
import { checkingHere } from "../steps/sql-check.ts";

/** Rows in any form that can give columns by their names. */
export type Batch = (
  needs: readonly TypedNeed[],
  lists: readonly EvenList[],
  rules: CellRules,
) => Selected | Promise<Selected>;

export interface Scored {
  readonly plan: PredictionPlan;
  readonly columns: readonly NamedColumn[];
  readonly warnings: string[];
}

/** All models share one database, which opens when the first has SQL to run. */
const context = { index: 0, resources: new Resources(tmpdir()) };
let databaseFree: Promise<unknown> = Promise.resolve();

export class BatchScorer {
  readonly #rules: CellRules;
  readonly #hasSql: boolean;
  readonly #plans: Partial<Record<keyof Detail | "plain", PredictionPlan>> = {};
  #prepared?: Awaited<ReturnType<typeof prepare>>;

  constructor(private readonly model: Model) {
    this.#rules = cellRulesOf(model.reading);
    this.#hasSql = model.steps.some((step) => "sql" in step);
  }

  /** The rows, after the steps. Any that cannot be scored are marked as dropped. */
  frameOf(batch: Batch): Promise<Frame> {
    if (!this.#hasSql) return this.#runSteps(batch);
    const frame = databaseFree.then(() => this.#runSteps(batch));
    databaseFree = frame.catch(() => {});
    return frame;
  }

  score(frame: Frame, detail: Detail): Scored {
    const kind = detail.explain ? "explain" : detail.margin ? "margin" : "plain";
    this.#plans[kind] ??= planColumns(this.model, detail);
    const plan = this.#plans[kind];
    return {
      plan,
      columns: predictionColumns(frame, plan).columns,
      warnings: scoringWarnings(frame.notices, frame.roles.length),
    };
  }

  async #runSteps(batch: Batch): Promise<Frame> {
    this.#prepared ??= await prepare(this.model);
    const { needs, steps, validity } = this.#prepared;
    const read = batch(needs, this.model.lists ?? [], this.#rules);
    const rows = read instanceof Promise ? await read : read;
    if (rows.fault && !this.#rules.skipsBad) {
      throw new KeelfitError("data", `Row ${rows.fault.row + 1} ${rows.fault.problem}. Mend it, or give null.`);
    }
    const { frame, fault } = typedFrame("the rows", rows, this.#withDateOrders(needs, rows), this.#rules);
    if (fault) throw badValue(`Row ${fault.row + 1}`, fault, "Mend it, or give null.");
    if (steps.length > 0) await stepsStage.apply(frame, { steps, tolerant: true }, context);
    return dropInvalidStage.apply(frame, validity, context);
  }

  /** As in a file, dates such as 25/07/2012 show their column's order. */
  #withDateOrders(needs: readonly TypedNeed[], { columns }: Selected): TypedNeed[] {
    return needs.map((need, at) =>
      need.type === "date" || need.type === "timestamp"
        ? { ...need, dateOrder: dateOrderOf(gatherEvidence(columns[at], "", 0, this.#rules)) }
        : need,
    );
  }
}

async function prepare(model: Model) {
  const pipeline = await pipelineOf(checkingHere(context.resources), model);
  const { roles, plan } = planPrediction(pipeline);
  const inputs = new Map(pipeline.inputs.map((input) => [columnKey(input.name), input]));
  const declared = new Set(Object.keys(model.reading.columns ?? {}).map(columnKey));
  const needs = plan.needs.map((need): TypedNeed => {
    const key = columnKey(need.name);
    return { ...need, type: "string", ...inputs.get(key), isScoring: true, inherited: !declared.has(key) };
  });
  return { needs, steps: plan.steps, validity: { ...roles, skipBad: true } };
}
