/** `features.nulls: keep`, as steps that follow the manifest's. Every feature gets one, as rows to score may need it. */
import { columnKey } from "../columns/column.ts";
import { type Frame, roleCounts, TRAIN } from "../columns/frame.ts";
import type { Cluster, Dataset } from "../passes/contract.ts";
import { mergingPass } from "../passes/sums.ts";
import { anyMomentsIn } from "../steps/statistics.ts";
import type { Placed, Step } from "../steps/step.ts";
import { MISSING } from "./examples.ts";
import type { Roles } from "./roles.ts";

const place = "spec.features.nulls";

export const trainingRowsPass = mergingPass<Frame, null, number>(
  "training-rows",
  ({ data }) => roleCounts(data.roles)[TRAIN],
  (left, right) => left + right,
);

/** A null becomes a level. */
export function stepsForLevels({ categorical, weight, offset }: Roles): Placed[] {
  return apartFrom([weight, offset], categorical).map((column) => ({
    step: { kind: "fillNulls", column, value: MISSING },
    place,
  }));
}

/**
 * For a learner that takes no nulls. One becomes the mean, and a feature that has any in training gains an indicator.
 * @param known The columns that there are, by `columnKey`.
 */
export async function stepsForNumbers(
  cluster: Cluster,
  frames: Dataset<Frame>,
  { numeric, weight, offset }: Roles,
  known: ReadonlyMap<string, string>,
): Promise<{ steps: Placed[]; indicators: string[] }> {
  const subjects = apartFrom([weight, offset], numeric).map((column) => ({ column, place }));
  const rows = await cluster.run(trainingRowsPass, frames, null);
  const moments = await anyMomentsIn(cluster, frames, subjects);
  const [steps, indicators]: [Step[], string[]] = [[], []];
  for (const [at, { column }] of subjects.entries()) {
    const { weight: present, mean } = moments[at];
    if (present < rows) {
      let as = `${column} ${MISSING}`;
      while (known.has(columnKey(as))) as += "_";
      steps.push({ kind: "markNulls", column, as });
      indicators.push(as);
    }
    steps.push({ kind: "fillNulls", column, value: mean });
  }
  return { steps: steps.map((step) => ({ step, place })), indicators };
}

/** A row with no weight or offset is left out, even if that is a feature too. */
function apartFrom(others: readonly (string | null | undefined)[], features: readonly string[]): string[] {
  return features.filter((name) => !others.some((other) => other && columnKey(name) === columnKey(other)));
}
