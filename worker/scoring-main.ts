/** The process that scores rows for a coordinator's Predict calls. It ends with the coordinator. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Failure, KeelfitError, toFailure } from "../engine/errors.ts";
import { type LoadedModel, loadModel, type Margin } from "../engine/scoring/loaded-model.ts";
import type { PredictRequest, PredictResponse, Margin as WireMargin } from "../proto/generated/keelfit/v1/jobs.ts";

export interface StoredModel {
  readonly folder: string;
  /** Of its model.json, unless an earlier release stored it. */
  readonly digest?: string;
}

export type ScoringRequest = Omit<PredictRequest, "name"> & StoredModel;
export type ScoringReply = PredictResponse | { failure: Failure };

const MOST_MODELS = 8;

/** By folder, which no two jobs share. The one used last is last. */
const models = new Map<string, LoadedModel>();

function load({ folder, digest }: StoredModel): LoadedModel {
  const model = loadModel(folder);
  if (
    !digest ||
    createHash("sha256")
      .update(readFileSync(join(folder, "model.json")))
      .digest("hex") === digest
  )
    return model;
  throw new KeelfitError("model", "The stored model is damaged. Restore the state folder, or run the job again.");
}

async function score({ folder, digest, rows, arrow, ...detail }: ScoringRequest): Promise<PredictResponse> {
  const model = models.get(folder) ?? load({ folder, digest });
  models.delete(folder);
  models.set(folder, model);
  if (models.size > MOST_MODELS) models.delete([...models.keys()][0]);
  const hasMargins = detail.margin || detail.explain;
  if (arrow.length > 0) {
    const scored = await model.predictArrow(arrow, detail);
    return { predictions: [], arrow: Buffer.from(scored.arrow), warnings: scored.warnings, hasMargins };
  }
  const { predictions, warnings } = await model.predictAll(rows, detail);
  const onWire = predictions.map(({ prediction, probability, probabilities, byLabel = {}, ...own }) => ({
    ...{ prediction, probability: probability ?? undefined, probabilities },
    margin: own.margin === undefined ? undefined : marginOnWire(own),
    byLabel: Object.fromEntries(Object.entries(byLabel).map(([label, margin]) => [label, marginOnWire(margin)])),
  }));
  return { predictions: onWire, arrow, warnings, hasMargins };
}

function marginOnWire({ margin = Number.NaN, baseline, contributions = {} }: Margin): WireMargin {
  return { margin, baseline, contributions };
}

// By signal, because an orderly exit would wait for a query.
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
process.on("message", async (request: ScoringRequest) => {
  const reply: ScoringReply = await score(request).catch((error: unknown) => ({ failure: toFailure(error) }));
  process.send?.(reply);
});
