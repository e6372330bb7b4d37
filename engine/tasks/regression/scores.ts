/** What a regression gives. */

export interface Regressor<Model> {
  /** Each row's value, on the label's own scale. */
  predict(raw: Float64Array[], model: Model): Float64Array;
}

/** For a learner whose raw prediction is the value. */
export const IDENTITY: Regressor<unknown> = { predict: ([values]) => values };
