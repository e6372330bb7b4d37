/** What each `lossType` means to boosting. */
import { KeelfitError, quote } from "../../errors.ts";
import type { Examples } from "../../examples/examples.ts";
import { exp, log } from "../../kernels/math.ts";
import { total } from "../../passes/sums.ts";
import type { Loss } from "../linear/family.ts";
import { assertLabelVaries, type TrainingSet } from "../trainer.ts";
import type { Summary } from "../trees/feature-summary.ts";
import type { Limits } from "./quantization.ts";
import { type BoostingParameters, hasLogLink } from "./schema.ts";

/** Far from its optimum, Newton's step on an exponential has no bound. */
const LONGEST_LOG_STEP = 2;

export interface Objective {
  readonly loss: Loss;
  /** The best constant for each margin. */
  readonly intercepts: readonly number[];
  /** At those intercepts, and unless the link is the logarithm, ever after. */
  readonly limits: Limits;
  /** Before `stepSize`. */
  readonly longestStep?: number;
  readonly link?: "log";
}

export function objectiveFor(data: TrainingSet, summary: Summary, parameters: BoostingParameters): Objective {
  const { label, labelSample, classWeights, totalWeight } = summary;
  if (classWeights.length > 0) {
    const logs = classWeights.map((weight) => log(Math.max(weight / totalWeight, 1e-9)));
    const intercepts = logs.length === 2 ? [logs[1] - logs[0]] : logs;
    return { loss: { kind: "logistic" }, intercepts, limits: { slope: 1, curvature: 0.5 } };
  }
  assertLabelVaries(data, label);
  const { lossType = "squared", quantile = 0.5, variancePower = 1.5 } = parameters;
  if (hasLogLink(parameters)) {
    return tweedie(lossType === "tweedie" ? variancePower : lossType === "gamma" ? 2 : 1, data, summary, lossType);
  }
  if (lossType === "absolute" || lossType === "quantile") {
    const intercepts = [quantileOf(labelSample, quantile) ?? label.mean];
    return { loss: { kind: "pinball", quantile }, intercepts, limits: { slope: 1, curvature: 1 } };
  }
  const widest = 2 * (label.max - label.min);
  if (lossType === "huber") {
    const median = quantileOf(labelSample, 0.5) ?? label.mean;
    const deviations = labelSample.values.map((value) => Math.abs(value - median));
    const apart = {
      values: deviations,
      weights: labelSample.weights.map((weight, at) => (deviations[at] ? weight : 0)),
    };
    const delta = parameters.huberDelta ?? quantileOf(apart, 0.5) ?? widest;
    return {
      loss: { kind: "huber", delta },
      intercepts: [median],
      limits: { slope: Math.min(delta, widest), curvature: 1 },
    };
  }
  return {
    loss: { kind: "squared", centre: 0, scale: 1 },
    intercepts: [label.mean],
    limits: { slope: widest, curvature: 1 },
  };
}

function tweedie(power: number, { schema }: TrainingSet, { label }: Summary, lossType: string): Objective {
  if (label.min < 0 || (power === 2 && label.min === 0)) {
    const needs = `lossType ${lossType} needs labels ${power === 2 ? "above 0" : "of 0 or more"}`;
    const other = label.min === 0 ? "tweedie, which takes zeros" : "squared or huber";
    const problem = `${needs}, and ${quote(schema.label.column)} is ${label.min} in a training row`;
    throw new KeelfitError("data", `${problem}. Filter such rows out, or set lossType to ${other}.`);
  }
  const intercept = log(label.mean);
  const largest = label.max * exp((1 - power) * intercept);
  return {
    ...{ loss: { kind: "tweedie", power }, intercepts: [intercept], limits: { slope: largest, curvature: largest } },
    ...{ longestStep: LONGEST_LOG_STEP, link: "log" },
  };
}

/**
 * For the gradients after a round. Tweedie's terms are exponentials of the margin, of rate at most 1.
 * @param largest The largest of them before it.
 * @param change The most that it adds to a margin, either way.
 */
export function limitsAfter({ link, limits }: Objective, largest: number, change: number): Limits {
  return link ? { slope: largest * exp(change), curvature: largest * exp(change) } : limits;
}

/** What makes Tweedie's loss half the deviance, which is 0 for a perfect fit, as stopping early needs. */
export function constantLoss(loss: Loss, { targets, weights }: Examples): number {
  if (loss.kind !== "tweedie" || !targets) return 0;
  const { power } = loss;
  const termOf = (label: number): number => {
    if (power === 1) return label * (log(label) - 1);
    return power === 2 ? -log(label) - 1 : exp((2 - power) * log(label)) / ((1 - power) * (2 - power));
  };
  return total(targets.map((label, row) => (label > 0 ? (weights?.[row] ?? 1) * termOf(label) : 0)));
}

/** The lowest value with that share of the weight at or below it, if there is any weight. */
function quantileOf({ values, weights }: Summary["labelSample"], share: number): number | undefined {
  const rising = [...values.keys()].filter((at) => weights[at] > 0).sort((a, b) => values[a] - values[b]);
  let left = share * total(weights);
  const found = rising.find((at) => {
    left -= weights[at];
    return left <= 0;
  });
  return values[found ?? rising[rising.length - 1]];
}
