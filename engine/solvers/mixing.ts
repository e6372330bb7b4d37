/**
 * A change of variables, plain = T mixed, where T is the identity but for a few columns. A problem whose Hessian is too
 * nearly singular for doubles can have a sound one in the mixed variables, while its penalty stays on the plain ones.
 */

/** A column of T. Its sources are variables that have no blend or an earlier one, and last of all its own `index`. */
export interface Blend {
  readonly index: number;
  readonly sources: readonly number[];
  readonly shares: readonly number[];
}

export class Mixing {
  constructor(readonly blends: readonly Blend[]) {}

  /** T mixed */
  plainPoint(mixed: Float64Array): Float64Array {
    const plain = mixed.slice();
    for (const { index, sources, shares } of this.blends) {
      plain[index] = 0;
      for (let at = 0; at < sources.length; at++) plain[sources[at]] += shares[at] * mixed[index];
    }
    return plain;
  }

  /** T^-1 plain */
  mixedPoint(plain: Float64Array): Float64Array {
    const mixed = plain.slice();
    for (const { index, sources, shares } of this.blends.toReversed()) {
      const own = sources.length - 1;
      mixed[index] /= shares[own];
      for (let at = 0; at < own; at++) mixed[sources[at]] -= shares[at] * mixed[index];
    }
    return mixed;
  }

  /** T' plain */
  mixedSlopes(plain: Float64Array): Float64Array {
    const mixed = plain.slice();
    for (const { index, sources, shares } of this.blends) {
      mixed[index] = 0;
      for (let at = 0; at < sources.length; at++) mixed[index] += shares[at] * plain[sources[at]];
    }
    return mixed;
  }

  /** T'^-1 mixed */
  plainSlopes(mixed: Float64Array): Float64Array {
    const plain = mixed.slice();
    for (const { index, sources, shares } of this.blends) {
      const own = sources.length - 1;
      for (let at = 0; at < own; at++) plain[index] -= shares[at] * plain[sources[at]];
      plain[index] /= shares[own];
    }
    return plain;
  }

  /** Adds sum(ridges * plain^2) / 2 to the value, and its slopes in the mixed variables to the gradient. */
  addRidge(evaluation: { value: number; gradient: Float64Array }, ridges: Float64Array, mixed: Float64Array): void {
    // A problem with millions of variables calls this in every pass, and seldom has blends.
    const plain = this.blends.length > 0 ? this.plainPoint(mixed) : mixed;
    const { gradient } = evaluation;
    const ofBlends = this.blends.map(({ index, sources, shares }) =>
      sources.reduce((sum, source, at) => sum + shares[at] * ridges[source] * plain[source], gradient[index]),
    );
    let { value } = evaluation;
    for (let i = 0; i < plain.length; i++) {
      value += 0.5 * ridges[i] * plain[i] * plain[i];
      gradient[i] += ridges[i] * plain[i];
    }
    for (const [at, { index }] of this.blends.entries()) gradient[index] = ofBlends[at];
    evaluation.value = value;
  }

  /** The diagonal of T' diag(ridges) T. */
  ridgeCurvatures(ridges: Float64Array): Float64Array {
    const curvatures = ridges.slice();
    for (const { index, sources, shares } of this.blends) {
      curvatures[index] = sources.reduce((sum, source, at) => sum + ridges[source] * shares[at] * shares[at], 0);
    }
    return curvatures;
  }

  /** hessian += T' diag(ridges) T */
  addRidgeHessian(hessian: Float64Array, ridges: Float64Array): void {
    const size = ridges.length;
    const blended = new Set(this.blends.map(({ index }) => index));
    for (let i = 0; i < size; i++) if (!blended.has(i)) hessian[i * size + i] += ridges[i];
    for (const { index, sources, shares } of this.blends) {
      const pulls = new Float64Array(size);
      for (const [at, source] of sources.entries()) pulls[source] = ridges[source] * shares[at];
      for (const [i, entry] of this.mixedSlopes(pulls).entries()) {
        hessian[index * size + i] += entry;
        if (!blended.has(i)) hessian[i * size + index] += entry;
      }
    }
  }
}
