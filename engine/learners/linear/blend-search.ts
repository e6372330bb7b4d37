/**
 * Mends terms that nearly depend on others, such as the powers of a year.
 *
 * X'X squares the condition of X, so what tells such a term from the others is lost in any sum over rows. The term is
 * therefore replaced by a blend: what is left of it after its regression on the earlier ones, scaled up to a mean square
 * of 1. Workers take that difference row by row, and X'X of the new terms shows what to mend next. This is Cholesky QR,
 * repeated, on just the columns that need it. The model and its optimum are the same, in other coordinates.
 */

import { ROUNDING } from "../../columns/moments.ts";
import type { Cluster } from "../../passes/contract.ts";
import { gridShift, resultsOf, total } from "../../passes/sums.ts";
import { Cholesky } from "../../solvers/cholesky.ts";
import { type Blend, Mixing } from "../../solvers/mixing.ts";
import type { TrainingSet } from "../trainer.ts";
import { blendSizesPass, gramPass, type Scope } from "./gram-passes.ts";
import { EVERY_ROW, sampleSizeFor, triangleSize } from "./hessian.ts";
import { coordinatesOf, magnitudeOf, type Scaling } from "./scaling.ts";
import { INTERCEPT } from "./terms.ts";

/**
 * A solver is sound while the earlier terms leave at least this share of each one's mean square. Once any term falls
 * short, all are brought up to the higher standard, under which rounding cannot pass a collinear level off as distinct.
 */
const LEAST_SHARE = { newton: 1e-6, quasiNewton: 1e-3 };
/** A blend should be all but orthogonal to the earlier terms. In early rounds, one that keeps less is redone. */
const LEAST_SHARE_OF_BLEND = 0.1;
/** Each round gains three digits or more, of a double's 16. */
const MOST_ROUNDS = 16;
/** A source that adds less than this share of a blend's size is not worth its time. */
const SLIGHT = 1e-3;
/** Rounding that is more than this share of its sources' spread may have taken something with it. */
const COARSE = 1e-10;

/** About how nearly a regression on one term can reproduce an exact combination, as a share of its parts. */
const EXACT = 1e-13;

export interface Needs {
  readonly fitIntercept: boolean;
  readonly method: keyof typeof LEAST_SHARE;
  /** By term, the curvature that the penalty adds. A term that has enough of it needs no mending. */
  readonly ridges: Float64Array;
  /** The numeric features to look at, in rising order, if not all the terms. */
  readonly features?: readonly number[];
  /** X'WX times any factor, as a packed triangle, if it is known. */
  readonly gram?: Float64Array;
}

/** Its mean square is at most 1. */
interface SizedBlend extends Blend {
  readonly reach: number;
  /** Whether the data curves it more than the penalty does. */
  readonly isLoose: boolean;
}

/** It numbers the terms by their place in `whole`. */
export class BlendSearch {
  readonly collinear: number[] = [];
  readonly blurred: number[] = [];
  passes = 0;
  #blends = new Map<number, SizedBlend>();
  /** Of the present blends, if it is known. */
  #gram?: Float64Array;
  /** The numeric terms still in play. */
  readonly #numeric: Set<number>;
  readonly #levels: number[];
  readonly #scope: Scope;
  readonly #ridges: Float64Array;
  /** The root mean square of each scaled term before centring, to which its rounding is in proportion. */
  readonly #magnitudes: Float64Array;
  readonly #cholesky = new Cholesky();

  constructor(
    private readonly cluster: Cluster,
    private readonly data: TrainingSet,
    private readonly scaling: Scaling,
    private readonly needs: Needs,
    whole: readonly number[],
  ) {
    const { features } = needs;
    const pick = (values: Float64Array): Float64Array => Float64Array.from(whole, (term) => values[term]);
    const [factors, count] = [pick(scaling.factors), whole.length];
    const terms = features ? { count, plainCount: count, levelRuns: [] } : scaling.terms;
    const coordinates = { ...coordinatesOf(scaling), terms, centres: pick(scaling.centres), factors };
    const varying = [...factors.keys()].filter((term) => term !== INTERCEPT && factors[term] > 0);
    this.#scope = { features, coordinates };
    this.#numeric = new Set(varying.filter((term) => term < terms.plainCount));
    this.#levels = varying.filter((term) => term >= terms.plainCount);
    this.#ridges = pick(needs.ridges);
    this.#magnitudes = Float64Array.from(whole, (term) => magnitudeOf(scaling, term) * scaling.factors[term]);
  }

  get blends(): SizedBlend[] {
    return [...this.#blends.values()].sort((a, b) => a.index - b.index);
  }

  async run(): Promise<void> {
    const leastShare = LEAST_SHARE[this.needs.method];
    const isHeld = [...this.#numeric].every((term) => this.#ridges[term] >= leastShare);
    if (isHeld || this.#numeric.size + this.#levels.length < 2) return;
    this.#gram = this.needs.gram;
    const gram = await this.#penalisedGram();
    this.#factor(gram, [...this.#levels, ...this.#numeric]);
    if ([...this.#numeric].every((term) => this.#keepsShare(gram, term, leastShare))) return;

    // Only Newton with no penalty must be rid of exact combinations. Other fits are the better conditioned for them.
    const isPenalised = this.#ridges.some((ridge) => ridge > 0);
    if (isPenalised || this.needs.method === "quasiNewton") {
      const { exact, areAll } = await this.#exactCombinations();
      if (areAll) return;
      if (isPenalised) for (const term of exact) this.#numeric.delete(term);
    }
    await this.#mend([]);
    // Levels are never blended, so here they come first.
    if (this.#levels.length > 0) await this.#mend(this.#levels);
  }

  /** The terms that are exact combinations of a sound set of others, and whether the set has all the rest. */
  async #exactCombinations(): Promise<{ exact: number[]; areAll: boolean }> {
    const [gram, cholesky, least] = [await this.#squareGram(), this.#cholesky, LEAST_SHARE.quasiNewton];
    const order = [...this.#numeric];
    // The most distinct terms go first, as with pivoting.
    for (const share of [100 * least, 10 * least, least]) {
      this.#factor(gram, [...this.#levels, ...order], share);
      const kept = new Set(order.filter((term) => cholesky.pivotOf(term) > 0));
      order.sort((a, b) => Number(kept.has(b)) - Number(kept.has(a)));
    }
    this.#factor(gram, [...this.#levels, ...order]);
    const sound = order.filter((term) => this.#keepsShare(gram, term, least));
    const rest = order.filter((term) => !sound.includes(term));
    const candidates = rest.filter((term) => cholesky.pivotOf(term) === 0);
    for (const term of rest) if (cholesky.pivotOf(term) > 0) cholesky.leaveOut(term);
    const drafts = candidates.map((term) => this.#remainderOf(gram, term, 0));
    const sizes = await this.#measure(drafts);
    const leastPivot = Math.min(1, ...sound.map((term) => cholesky.pivotOf(term)));
    const error = (EXACT * Math.sqrt(sound.length + 1)) / leastPivot;
    const exact = candidates.filter((_, at) => Math.sqrt(sizes[at].ofData) <= error * lengthOf(drafts[at].shares));
    return { exact, areAll: exact.length === rest.length };
  }

  async #mend(levels: readonly number[]): Promise<void> {
    const blendedBefore = new Set(this.#blends.keys());
    const giveUp = (term: number, isBlurred: boolean): void => {
      this.#numeric.delete(term);
      this.#blends.delete(term);
      // Where levels make up a sound numeric term, the solver leaves out one of them, as they are the later terms.
      if (levels.length === 0 || blendedBefore.has(term)) this.collinear.push(term);
      if (levels.length === 0 && isBlurred) this.blurred.push(term);
    };
    for (let round = 0, isSettled = false; !isSettled; round++) {
      const drafts = await this.#draft(levels, round < MOST_ROUNDS / 2, giveUp);
      isSettled = true;
      for (const [at, { ofData, ofPenalty, reach }] of (await this.#measure(drafts)).entries()) {
        const [draft, whole] = [drafts[at], Math.sqrt(ofData + ofPenalty)];
        const isZero = whole <= arithmeticErrorOf(draft);
        if (isZero || round >= MOST_ROUNDS) {
          giveUp(draft.index, !isZero);
          continue;
        }
        // Newton minds no scale, so its Hessian may have all the digits of the grid.
        const size = (this.needs.method === "newton" && Math.sqrt(ofData)) || whole;
        const shares = draft.shares.map((share) => share / size);
        this.#blends.set(draft.index, { ...draft, shares, reach: reach / size, isLoose: ofData > ofPenalty });
        isSettled = false;
      }
      // A term may prove collinear only once an earlier one is mended. What was made with it must start again.
      for (const { index, sources } of this.blends) {
        if (!this.collinear.some((term) => sources.includes(term))) continue;
        this.#blends.delete(index);
        isSettled = false;
      }
      if (!isSettled) this.#gram = undefined;
    }
  }

  /** A new blend, not yet scaled, for each term that the earlier ones all but explain. */
  async #draft(
    levels: readonly number[],
    isStrict: boolean,
    giveUp: (term: number, isBlurred: boolean) => void,
  ): Promise<Blend[]> {
    const [cholesky, gram] = [this.#cholesky, await this.#penalisedGram()];
    this.#factor(gram, [...levels, ...this.#numeric]);
    const drafts: Blend[] = [];
    for (const term of [...this.#numeric]) {
      const [blend, left] = [this.#blends.get(term), cholesky.pivotOf(term)];
      const isDistinct = this.#keepsShare(
        gram,
        term,
        blend && isStrict ? LEAST_SHARE_OF_BLEND : LEAST_SHARE.quasiNewton,
      );
      if (isDistinct && (!blend || left > this.#roundingOf(blend))) continue;
      if (left > 0) cholesky.leaveOut(term);
      if (isDistinct && blend) giveUp(term, this.#isBlurred(blend, left));
      else drafts.push(this.#remainderOf(gram, term, SLIGHT * left));
    }
    return drafts;
  }

  /** The term less its regression on those before it in the factor, but for any share below `least`. */
  #remainderOf(gram: Float64Array, term: number, least: number): Blend {
    const mixed = this.#cholesky.combinationFor(gram, term).map((share) => (Math.abs(share) < least ? 0 : -share));
    mixed[term] = 1;
    const plain = new Mixing(this.blends).plainPoint(mixed);
    const sources = [...[...plain.keys()].filter((source) => source !== term && plain[source] !== 0), term];
    return { index: term, sources, shares: sources.map((source) => plain[source] / plain[term]) };
  }

  /** How large a blend could be by nothing but the rounding of the numbers that it is made of. */
  #roundingOf({ sources, shares }: Blend): number {
    return ROUNDING * lengthOf(shares.map((share, at) => share * this.#magnitudes[sources[at]]));
  }

  /**
   * A copy in other units differs from its original by rounding alone. So does the sixth power of a year from the lower
   * ones, but there the rounding hides a real difference. The signs of that are coarse rounding, or sources that were
   * themselves hard to tell apart.
   */
  #isBlurred(blend: Blend, left: number): boolean {
    const isCoarse = left > COARSE * lengthOf(blend.shares);
    const isStrained = mainSources(blend).some((source) => source !== blend.index && this.#blends.has(source));
    return left > arithmeticErrorOf(blend) && (isCoarse || isStrained);
  }

  #keepsShare(gram: Float64Array, term: number, share: number): boolean {
    const left = this.#cholesky.pivotOf(term);
    return left * left > share * gram[term * (this.#ridges.length + 1)];
  }

  #factor(gram: Float64Array, terms: readonly number[], leastShare?: number): void {
    this.#cholesky.factor(gram, this.needs.fitIntercept ? [INTERCEPT, ...terms] : terms, leastShare);
  }

  async #penalisedGram(): Promise<Float64Array> {
    const gram = await this.#squareGram();
    new Mixing(this.blends).addRidgeHessian(gram, this.#ridges);
    return gram;
  }

  /** X'WX over the total weight. */
  async #squareGram(): Promise<Float64Array> {
    const size = this.#ridges.length;
    if (!this.#gram) {
      const [{ weight }, { rows, examples }, sample] = [this.scaling, this.data, sampleSizeFor(size)];
      const sampling = rows > 2 * sample ? { base: sample / (weight * size), slope: 0 } : EVERY_ROW;
      this.passes++;
      const request = { ...this.#scopeWith(this.blends), sampling, shift: gridShift(weight) };
      this.#gram = await this.cluster.run(gramPass, examples, request);
    }
    const [packed, gram] = [this.#gram, new Float64Array(size * size)];
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) gram[i * size + j] = gram[j * size + i] = packed[triangleSize(i) + j] / packed[0];
    }
    return gram;
  }

  /** Each one's mean square, its curvature from the penalty, and its largest size. */
  async #measure(drafts: readonly Blend[]): Promise<Record<"ofData" | "ofPenalty" | "reach", number>[]> {
    if (drafts.length === 0) return [];
    this.passes++;
    const parts = resultsOf(await this.cluster.run(blendSizesPass, this.data.examples, this.#scopeWith(drafts)));
    const ofPenalty = new Mixing(drafts).ridgeCurvatures(this.#ridges);
    return drafts.map(({ index }, at) => {
      const ofData = total(parts.map((part) => part[at].squares)) / this.scaling.weight;
      const reach = parts.reduce((most, part) => Math.max(most, part[at].reach), 0);
      return { ofData, ofPenalty: ofPenalty[index], reach };
    });
  }

  #scopeWith(blends: readonly Blend[]): Scope {
    return { ...this.#scope, coordinates: { ...this.#scope.coordinates, blends } };
  }
}

/** The rounding in working a blend out from its centred sources. */
function arithmeticErrorOf({ shares }: Blend): number {
  return (Number.EPSILON / 2) * Math.sqrt(shares.length) * lengthOf(shares);
}

export function mainSources({ sources, shares }: Blend): number[] {
  return sources.filter((term, at) => term !== INTERCEPT && Math.abs(shares[at]) > 0.1 * shares[shares.length - 1]);
}

function lengthOf(vector: readonly number[]): number {
  return Math.sqrt(total(vector.map((value) => value * value)));
}
