/** What sets one linear learner apart from another: its loss. */
import type { Examples } from "../../examples/examples.ts";
import { type Address, BLOCK_ROWS, type Workspace } from "../../kernels/workspace.ts";
import { type Link, numbersOfLink, type Variance } from "./distribution.ts";

export type Loss =
  /** With several margins, a softmax. */
  | { readonly kind: "logistic" }
  /** Half the squared error in (label - centre) * scale. */
  | { readonly kind: "squared"; readonly centre: number; readonly scale: number }
  /** The hinge, with its corner rounded over about 1 / sharpness of a margin. */
  | { readonly kind: "hinge"; readonly sharpness: number }
  | { readonly kind: "pinball"; readonly quantile: number }
  | { readonly kind: "huber"; readonly delta: number }
  /** Of a mean that is exp(margin), for a power from 1 to 2. */
  | { readonly kind: "tweedie"; readonly power: number }
  | DevianceLoss;

/** Half the deviance of label * scale, at a margin + shift. Beyond its bounds it goes on as a parabola. */
export interface DevianceLoss {
  readonly kind: "deviance";
  readonly variance: Variance;
  readonly link: Link;
  readonly scale: number;
  readonly shift: number;
  /** What a row's offset is multiplied by. */
  readonly offsetScale: number;
  readonly bounds: readonly [number, number];
  /** Asks for Fisher's information in place of the curvature, as standard errors need. */
  readonly isExpected?: boolean;
}

/** Of some rows, each times its weight. */
export interface LossSums {
  loss: number;
  /** That loss with its corner sharp. */
  hinge: number;
  /** Of a deviance: the loss's square, the squared error over the variance, and Fisher's information. */
  squares: number;
  pearson: number;
  information: number;
  /** Not a sum: it bounds the slopes and curvatures of a row of weight 1, under Tweedie's loss or a deviance. */
  largest: number;
}

export function addSums<Sums extends LossSums>(left: Sums, right: Sums): Sums {
  const sums: Record<string, number> = {};
  for (const key of Object.keys(left) as (keyof LossSums)[]) sums[key] = left[key] + right[key];
  return { ...sums, largest: Math.max(left.largest, right.largest) } as Sums;
}

export interface Family {
  readonly loss: Loss;
  /** For each margin, the best intercept without features, and the curvature of the loss there. */
  readonly starts: readonly { intercept: number; curvature: number }[];
  /** For a loss whose residuals have no bound, the root mean square of the label as it sees it. */
  readonly labelSize?: number;
  /** For a deviance, its largest slope or curvature at the start. */
  readonly largest?: number;
}

/** One block's margins, and what a loss makes of them. With several margins, each has BLOCK_ROWS of a vector. */
export class LossBlock {
  readonly margins: Address;
  readonly residuals: Address;
  readonly curvatures: Address;
  /** 0 where every row weighs 1. */
  readonly weights: Address;
  /** Over all blocks so far. */
  readonly sums: LossSums = { loss: 0, hinge: 0, squares: 0, pearson: 0, information: 0, largest: 0 };
  readonly #totals: Address;
  readonly #labels: Address;

  constructor(
    private readonly workspace: Workspace,
    private readonly examples: Pick<Examples, "classes" | "targets" | "weights" | "offsets">,
    private readonly loss: Loss,
    private readonly marginCount: number,
  ) {
    this.margins = workspace.allocate(8 * BLOCK_ROWS * marginCount);
    this.residuals = workspace.allocate(8 * BLOCK_ROWS * marginCount);
    this.curvatures = workspace.allocate(8 * BLOCK_ROWS);
    this.#labels = workspace.allocate(8 * BLOCK_ROWS);
    this.#totals = workspace.allocate(8 * 5);
    this.weights = examples.weights ? workspace.allocate(8 * BLOCK_ROWS) : 0;
  }

  /** For margins that do not yet have them. */
  addOffsets(first: number, rows: number): void {
    const { workspace, examples, loss } = this;
    if (!examples.offsets) return;
    workspace.write(examples.offsets.subarray(first, first + rows), this.#labels);
    workspace.kernels.addScaled(this.margins, this.#labels, 0, loss.kind === "deviance" ? loss.offsetScale : 1, rows);
  }

  /** Fills the residuals and curvatures. A softmax leaves its probabilities in place of the margins. */
  evaluate(first: number, rows: number): void {
    const { workspace, examples, loss, margins, weights, residuals, curvatures, marginCount, sums } = this;
    const [{ kernels }, labels] = [workspace, this.#labels];
    workspace.write((examples.targets ?? examples.classes).subarray(first, first + rows), labels);
    if (examples.weights) workspace.write(examples.weights.subarray(first, first + rows), weights);
    if (loss.kind === "squared") {
      sums.loss += kernels.squaredLoss(margins, labels, loss.centre, loss.scale, weights, residuals, curvatures, rows);
    } else if (loss.kind === "hinge") {
      sums.hinge += kernels.hingeMargins(margins, labels, weights, loss.sharpness, rows);
      sums.loss += kernels.binomialLoss(margins, labels, weights, residuals, curvatures, rows) / loss.sharpness;
    } else if (loss.kind === "pinball") {
      sums.loss += kernels.pinballLoss(margins, labels, loss.quantile, weights, residuals, curvatures, rows);
    } else if (loss.kind === "huber") {
      sums.loss += kernels.huberLoss(margins, labels, loss.delta, weights, residuals, curvatures, rows);
    } else if (loss.kind === "tweedie") {
      sums.loss += kernels.tweedieLoss(margins, labels, loss.power, weights, residuals, curvatures, rows);
      sums.largest = Math.max(sums.largest, kernels.largestTweedieTerm());
    } else if (loss.kind === "deviance") {
      const { variance, link, scale, shift, bounds, isExpected = false } = loss;
      const vectors = [margins, labels, weights, residuals, curvatures, this.#totals] as const;
      const family = [variance === "binomial" ? -1 : variance, ...numbersOfLink(link)] as const;
      kernels.devianceLoss(...vectors, rows, ...family, scale, shift, ...bounds, Number(isExpected));
      [sums.loss, sums.squares, sums.pearson, sums.information, sums.largest] = workspace.doubles(this.#totals, 5);
    } else if (marginCount === 1) {
      sums.loss += kernels.binomialLoss(margins, labels, weights, residuals, curvatures, rows);
    } else {
      sums.loss += kernels.multinomialLoss(margins, marginCount, labels, weights, residuals, curvatures, rows);
    }
  }
}
