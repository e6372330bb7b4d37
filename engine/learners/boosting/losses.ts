/** What the rows say after each round, and when that means that boosting should stop. */
import { total } from "../../passes/sums.ts";
import type { BoostingParameters } from "./schema.ts";

/** Sums over some rows. */
export interface Losses {
  readonly loss: number;
  readonly weight: number;
  /** Of the rounded gradients: the slopes' squares, and the curvatures. */
  readonly squares: number;
  readonly curvature: number;
  /** Not a sum: the most of LossBlock's. */
  readonly largest: number;
}

/** Of the loss. With no validation rows, theirs is NaN, which is neither lower nor higher than any other. */
export interface Means {
  train: number;
  validation: number;
  /** The variance of a sum of slopes, over its curvature, in the rounded gradients' units. */
  noise: number;
  largest: number;
}

/** @param parts For each partition, of its training rows and then of its validation rows. */
export function meansOf(parts: readonly (readonly Losses[])[]): Means {
  const ratioOf = (split: number, above: keyof Losses, below: keyof Losses): number =>
    total(parts.map((part) => part[split][above])) / total(parts.map((part) => part[split][below]));
  return {
    train: ratioOf(0, "loss", "weight"),
    validation: ratioOf(1, "loss", "weight"),
    noise: ratioOf(0, "squares", "curvature") || 0,
    largest: parts.reduce((most, [{ largest }]) => Math.max(most, largest), 0),
  };
}

/** Whether the last `validationPatience` iterations together took less than `validationTol` off the validation loss. */
export function hasStalled(
  means: readonly Means[],
  { validationPatience, validationTol }: BoostingParameters,
): boolean {
  if (means.length <= validationPatience || Number.isNaN(means[0].validation)) return false;
  const lowest = (some: readonly Means[]): number => Math.min(...some.map(({ validation }) => validation));
  return lowest(means) >= (1 - validationTol) * lowest(means.slice(0, -validationPatience));
}

/** Counting from 1. */
export function bestIteration(means: readonly Means[]): number {
  return 1 + means.reduce((best, { validation }, at) => (validation >= means[best].validation ? best : at), 0);
}
