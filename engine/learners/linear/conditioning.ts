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
import type { TrainingSet } from "../learner.ts";
import { blendSizesPass, gramPass, type Scope } from "./gram-passes.ts";
import { EVERY_ROW, sampleSizeFor, triangleSize } from "./hessian.ts";
import { coordinatesOf, magnitudeOf, type Scaling } from "./scaling.ts";
import { FIRST_NUMERIC, INTERCEPT } from "./terms.ts";

/** A term is blended if the earlier ones leave less than this share of its mean square, by solver. */
export const LEAST_SHARE = { newton: 1e-6, quasiNewton: 1e-3 };
/** A blend should be all but orthogonal to the earlier terms. One that keeps less than this is worked out again. */
const LEAST_SHARE_OF_BLEND = 0.1;
/** Each round gains three digits or more, of a double's 16. */
const MOST_ROUNDS = 10;
/** A source that adds less than this share of a blend's size is not worth its time. */
const SLIGHT = 1e-3;
/** Rounding that is more than this share of a term's spread may have taken something with it. */
const COARSE = 1e-10;

export interface Needs {
  readonly fitIntercept: boolean;
  readonly leastShare: number;
  /** By term, the curvature that the penalty adds. A term that has enough of it needs no mending. */
  readonly ridges: Float64Array;
  /** The numeric features to look at, in rising order, if not all the terms. */
  readonly features?: readonly number[];
  /** X'WX times any factor, as a packed triangle, if that can be had for less than a pass. */
  readonly firstGram?: () => Promise<Float64Array>;
}

export interface Conditioned {
  readonly scaling: Scaling;
  /** Terms that are combinations of earlier ones, to within rounding. */
  readonly collinear: readonly number[];
  /** Those of them that may only seem so, as doubles have too few digits for them. */
  readonly blurred: readonly number[];
  /** The terms of blends that the data curves more than the penalty does. */
  readonly loose: readonly number[];
  readonly passes: number;
}

export async function condition(
  cluster: Cluster,
  data: TrainingSet,
  scaling: Scaling,
  needs: Needs,
): Promise<Conditioned> {
  const whole = needs.features
    ? [INTERCEPT, ...needs.features.map((feature) => FIRST_NUMERIC + feature)]
    : [...scaling.factors.keys()];
  const search = new BlendSearch(cluster, data, scaling, needs, whole);
  await search.run();

  const [means, reach] = [scaling.means.slice(), scaling.reach.slice()];
  const [blends, loose]: [Blend[], Set<number>] = [[], new Set()];
  for (const blend of search.blends) {
    const [index, sources] = [whole[blend.index], blend.sources.map((source) => whole[source])];
    blends.push({ index, sources, shares: blend.shares });
    [means[index], reach[index]] = [0, blend.reach];
    if (blend.dataShare > 0.5) for (const term of mainSources(blend)) loose.add(whole[term]);
  }
  return {
    scaling: { ...scaling, blends, means, reach },
    collinear: search.collinear.map((term) => whole[term]),
    blurred: search.blurred.map((term) => whole[term]),
    loose: [...loose],
    passes: search.passes,
  };
}

/** Multiplications that a solver with no Hessian may spend on X'X: a fraction of a second, or a few passes' worth. */
const SCREENING_WORK = 1e9;
const LEAST_SCREENED = 64;

/** For such a solver: all the terms if they are few, and otherwise the numeric features that are farthest from zero. */
export function featuresToScreen({ rows, isSparse }: TrainingSet, scaling: Scaling): number[] | undefined {
  const { terms, factors, deviations, unscaled } = scaling;
  const sampled = Math.max(terms.plainCount, Math.min(rows, sampleSizeFor(0)));
  const most = Math.max(LEAST_SCREENED, Math.floor(Math.sqrt((2 * SCREENING_WORK) / sampled)));
  if (terms.count <= most) return undefined;
  const offsetOf = (term: number): number => Math.abs(unscaled.means[term]) / deviations[term];
  const candidates: number[] = [];
  for (let term = FIRST_NUMERIC; term < terms.plainCount; term++) {
    // A sparse feature's offset is about the root of the share of rows that have it.
    if (factors[term] > 0 && (!isSparse || terms.plainCount <= most || offsetOf(term) > 0.3)) candidates.push(term);
  }
  const farthest = candidates.sort((a, b) => offsetOf(b) - offsetOf(a)).slice(0, most);
  return farthest.map((term) => term - FIRST_NUMERIC).sort((a, b) => a - b);
}

/** Its mean square, with the penalty's curvature, is 1. */
interface SizedBlend extends Blend {
  readonly reach: number;
  /** How much of that is the data's. */
  readonly dataShare: number;
}

/** It numbers the terms by their place in `whole`. */
class BlendSearch {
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
    const isHeld = [...this.#numeric].every((term) => this.#ridges[term] >= this.needs.leastShare);
    if (isHeld || this.#numeric.size + this.#levels.length < 2) return;
    this.#gram = await this.needs.firstGram?.();
    for (const { term, isBlurred } of await this.#mend([])) {
      this.collinear.push(term);
      if (isBlurred) this.blurred.push(term);
    }
    // Levels are never blended, so here they come first. Of a set that is wholly collinear, the solver leaves out a level.
    if (this.#levels.length > 0) await this.#mend(this.#levels);
  }

  /** Returns the terms that turn out to be collinear, which keep the blend that they came with, if any. */
  async #mend(levels: readonly number[]): Promise<{ term: number; isBlurred: boolean }[]> {
    const before = new Map(this.#blends);
    const found: { term: number; isBlurred: boolean }[] = [];
    const giveUp = (term: number, isBlurred: boolean): void => {
      found.push({ term, isBlurred });
      this.#numeric.delete(term);
      const blend = before.get(term);
      if (blend) this.#blends.set(term, blend);
      else this.#blends.delete(term);
    };
    for (let round = 0, isSettled = false; !isSettled; round++) {
      const drafts = await this.#draft(levels, giveUp);
      isSettled = true;
      for (const [at, { whole, reach, dataShare }] of (await this.#measure(drafts)).entries()) {
        const draft = drafts[at];
        const isZero = whole <= arithmeticErrorOf(draft);
        if (isZero || round >= MOST_ROUNDS) {
          giveUp(draft.index, !isZero);
          continue;
        }
        const shares = draft.shares.map((share) => share / whole);
        this.#blends.set(draft.index, { ...draft, shares, reach: reach / whole, dataShare });
        isSettled = false;
      }
      // A term may prove collinear only once an earlier one is mended. What was made with it must start again.
      for (const { index, sources } of levels.length === 0 ? this.blends : []) {
        if (!found.some(({ term }) => sources.includes(term))) continue;
        this.#blends.delete(index);
        isSettled = false;
      }
      if (!isSettled) this.#gram = undefined;
    }
    return found;
  }

  /** A new blend, not yet scaled, for each term that the earlier ones all but explain. */
  async #draft(levels: readonly number[], giveUp: (term: number, isBlurred: boolean) => void): Promise<Blend[]> {
    const [cholesky, mixing, size] = [this.#cholesky, new Mixing(this.blends), this.#ridges.length];
    const gram = await this.#penalisedGram(mixing);
    cholesky.factor(gram, [...(this.needs.fitIntercept ? [INTERCEPT] : []), ...levels, ...this.#numeric]);
    const drafts: Blend[] = [];
    for (const term of [...this.#numeric]) {
      const [blend, left] = [this.#blends.get(term), cholesky.pivotOf(term)];
      const isDistinct =
        left * left > gram[term * size + term] * (blend ? LEAST_SHARE_OF_BLEND : this.needs.leastShare);
      if (isDistinct && (!blend || left > this.#roundingOf(blend))) continue;
      if (left > 0) cholesky.leaveOut(term);
      if (isDistinct && blend) {
        giveUp(term, this.#isBlurred(blend, left));
        continue;
      }
      const mixed = cholesky.solve(gram.subarray(term * size, (term + 1) * size), term).map((share) => -share);
      for (let other = 0; other < size; other++) if (Math.abs(mixed[other]) < SLIGHT * left) mixed[other] = 0;
      mixed[term] = 1;
      const plain = mixing.plainPoint(mixed);
      const sources = [...[...plain.keys()].filter((source) => source !== term && plain[source] !== 0), term];
      drafts.push({ index: term, sources, shares: sources.map((source) => plain[source] / plain[term]) });
    }
    return drafts;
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
    const isCoarse = left > COARSE * blend.shares[blend.shares.length - 1];
    const isStrained = mainSources(blend).some((source) => source !== blend.index && this.#blends.has(source));
    return left > arithmeticErrorOf(blend) && (isCoarse || isStrained);
  }

  /** Square, with 1 for the intercept. */
  async #penalisedGram(mixing: Mixing): Promise<Float64Array> {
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
    mixing.addRidgeHessian(gram, this.#ridges);
    return gram;
  }

  /** `whole` is the root mean square, with the penalty's curvature. */
  async #measure(drafts: readonly Blend[]): Promise<{ whole: number; reach: number; dataShare: number }[]> {
    if (drafts.length === 0) return [];
    this.passes++;
    const parts = resultsOf(await this.cluster.run(blendSizesPass, this.data.examples, this.#scopeWith(drafts)));
    const ofPenalty = new Mixing(drafts).ridgeCurvatures(this.#ridges);
    return drafts.map(({ index }, at) => {
      const ofData = total(parts.map((part) => part[at].squares)) / this.scaling.weight;
      const reach = parts.reduce((most, part) => Math.max(most, part[at].reach), 0);
      return { whole: Math.sqrt(ofData + ofPenalty[index]), reach, dataShare: ofData / (ofData + ofPenalty[index]) };
    });
  }

  #scopeWith(blends: readonly Blend[]): Scope {
    return { ...this.#scope, coordinates: { ...this.#scope.coordinates, blends } };
  }
}

/** The rounding in working a blend out from its centred sources. */
function arithmeticErrorOf({ shares }: Blend): number {
  return Number.EPSILON * lengthOf(shares);
}

function mainSources({ sources, shares }: Blend): number[] {
  return sources.filter((term, at) => term !== INTERCEPT && Math.abs(shares[at]) > 0.1 * shares[shares.length - 1]);
}

function lengthOf(vector: readonly number[]): number {
  return Math.sqrt(total(vector.map((value) => value * value)));
}
