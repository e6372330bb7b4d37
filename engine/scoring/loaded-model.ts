/** Scoring in the caller's own process, with no coordinator or worker. */

import type { Model } from "../model/model.ts";
import { readModel } from "../model/read.ts";
import type { Detail } from "../outputs/predictions/columns.ts";
import type { Prediction } from "../tasks/task.ts";
import { BatchScorer } from "./batch.ts";
import { oneRowScorer } from "./one-row.ts";
import { predictionsIn } from "./predictions.ts";
import { batchOfRows, type NestedRow } from "./rows.ts";

export { type ErrorCode, KeelfitError } from "../errors.ts";
export type { Detail } from "../outputs/predictions/columns.ts";
export type { Margin, Prediction } from "../tasks/task.ts";
export type { Cell, Nested, NestedRow, Row } from "./rows.ts";

/** What `keelfit predict` would warn of: levels that training never saw, and rows that could not be scored. */
export interface Warned {
  warnings: string[];
}

/** It takes raw rows, runs the model's steps on them, and gives the very numbers that `keelfit predict` does. */
export class LoadedModel {
  /** As the training data spelled them. Of two, the positive one is last. None in regression. */
  readonly labels: readonly string[];
  readonly #scorer: BatchScorer;
  #scoreOne?: ReturnType<typeof oneRowScorer>;

  constructor(private readonly model: Model) {
    this.labels = model.label.classes.map(({ spelling }) => spelling);
    this.#scorer = new BatchScorer(model);
  }

  async predict(row: NestedRow, detail: Detail = {}): Promise<Prediction & Warned> {
    const frame = await this.#scorer.frameOf(batchOfRows([row]));
    this.#scoreOne ??= oneRowScorer(this.model);
    const quick = !detail.margin && !detail.explain && this.#scoreOne(frame);
    if (quick) return Object.assign(quick, { warnings: [] });
    const scored = this.#scorer.score(frame, detail);
    return { ...predictionsIn(scored)(0), warnings: scored.warnings };
  }

  /** Quicker for each row than `predict`. */
  async predictAll(rows: readonly NestedRow[], detail: Detail = {}): Promise<{ predictions: Prediction[] } & Warned> {
    const scored = this.#scorer.score(await this.#scorer.frameOf(batchOfRows(rows)), detail);
    const predictionAt = predictionsIn(scored);
    return { predictions: rows.map((_, row) => predictionAt(row)), warnings: scored.warnings };
  }

  /** From an Arrow IPC stream or file, to a stream with the columns that `keelfit predict` writes. */
  async predictArrow(bytes: Uint8Array, detail: Detail = {}): Promise<{ arrow: Uint8Array } & Warned> {
    const [{ batchOfArrow }, { toArrowStream }] = await Promise.all([
      import("./arrow.ts"),
      import("../outputs/predictions/arrow.ts"),
    ]);
    const { columns, warnings } = this.#scorer.score(await this.#scorer.frameOf(batchOfArrow(bytes)), detail);
    return { arrow: toArrowStream(columns), warnings };
  }
}

/** @param location A model.json, or the folder that holds one. */
export function loadModel(location: string): LoadedModel {
  return new LoadedModel(readModel(location));
}
