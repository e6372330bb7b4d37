/** What a classifier gives. */

export interface ClassScores {
  /** For each class, its probability in each row. */
  readonly probabilities: readonly Float64Array[];
  readonly predictions: Uint8Array;
  /** With two classes: orders rows as the positive class's probability does, but never rounds to a tie at 0 or 1. */
  readonly ranks?: Float64Array;
}

export interface Classifier<Model> {
  classify(raw: Float64Array[], model: Model): ClassScores;
  /** Where most ranks lie. */
  readonly rankRange: readonly [number, number];
  probabilityOfRank(rank: number): number;
}

/** As in Spark, the positive class needs a probability above the threshold, and of equal classes the first wins. */
export function predictClasses(probabilities: readonly Float64Array[], threshold: number): Uint8Array {
  const predictions = new Uint8Array(probabilities[0].length);
  if (probabilities.length === 2) {
    const positive = probabilities[1];
    for (let row = 0; row < predictions.length; row++) predictions[row] = Number(positive[row] > threshold);
    return predictions;
  }
  for (let k = 1; k < probabilities.length; k++) {
    for (let row = 0; row < predictions.length; row++) {
      if (probabilities[k][row] > probabilities[predictions[row]][row]) predictions[row] = k;
    }
  }
  return predictions;
}
