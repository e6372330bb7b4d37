/** What a regression gives. */
import type { Variance } from "../../learners/linear/distribution.ts";

export interface Regressor<Model> {
  /** Each row's value, on the label's own scale. */
  predict(raw: Float64Array[], model: Model): Float64Array;
  /** Of a model that is scored by a deviance too. */
  varianceOf?(model: Model): Variance | undefined;
}

/** For a learner whose raw prediction is the value. */
export const IDENTITY: Regressor<unknown> = { predict: ([values]) => values };
