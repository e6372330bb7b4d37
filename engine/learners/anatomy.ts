/**
 * What a fitted model is made of, in the few kinds of part that explanations and exports understand. A learner that can say this
 * of its models gets both.
 */
import type { Shapes } from "./blend/shapes.ts";
import type { Link } from "./linear/distribution.ts";
import type { Margin } from "./linear/schema.ts";
import type { StoredTree } from "./trees/stored-tree.ts";

/** Raw prediction k is `intercepts[k]`, plus each part's k-th value times the part's weight. */
export interface Anatomy {
  readonly intercepts: readonly number[];
  readonly parts: readonly Part[];
  readonly response: Response;
}

export type Part = TreesPart | LinearPart | NetworkPart;

export interface TreesPart {
  readonly kind: "trees";
  readonly weight: number;
  /** For each raw prediction, trees whose leaves hold one number. */
  readonly forests: readonly (readonly StoredTree[])[];
  /** Whether their leaves are averaged, or added up. */
  readonly isMean: boolean;
}

export interface LinearPart {
  readonly kind: "linear";
  readonly weight: number;
  readonly margins: readonly Margin[];
  /** Of each coefficient's term, in the training rows. */
  readonly means?: readonly number[];
  /** What it sees of the numeric features. With none it sees them as they are, and any null as 0. */
  readonly shapes?: Shapes;
}

/** A sigmoid comes between each layer and the next. */
export interface NetworkPart {
  readonly kind: "network";
  readonly weight: number;
  readonly layers: readonly (readonly Margin[])[];
}

/** From raw predictions to scores. */
export type Response =
  /** Of two classes, the positive one needs a probability above the threshold. */
  | { readonly kind: "softmax"; readonly threshold: number }
  /** They are the probabilities. */
  | { readonly kind: "shares" }
  /** The positive class needs a margin above the threshold, and its log odds are intercept + slope * margin. */
  | { readonly kind: "calibrated"; readonly threshold: number; readonly intercept: number; readonly slope: number }
  | { readonly kind: "link"; readonly link: Link };

export const BY_SOFTMAX: Response = { kind: "softmax", threshold: 0.5 };
export const BY_VALUE: Response = { kind: "link", link: 1 };

export function linearAnatomy(margins: readonly Margin[], means: LinearPart["means"], response: Response): Anatomy {
  return { intercepts: margins.map(() => 0), parts: [{ kind: "linear", weight: 1, margins, means }], response };
}
