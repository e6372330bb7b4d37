/** What sets one linear learner apart from another: its loss. */
import type { Examples } from "../../examples/examples.ts";
import { type Address, BLOCK_ROWS, type Workspace } from "../../kernels/workspace.ts";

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
  | { readonly kind: "tweedie"; readonly power: number };

export interface Family {
  readonly loss: Loss;
  /** For each margin, the best intercept without features, and the curvature of the loss there. */
  readonly starts: readonly { intercept: number; curvature: number }[];
  /** For a loss whose residuals have no bound, the root mean square of the label as it sees it. */
  readonly labelSize?: number;
}

/** One block's margins, and what a loss makes of them. With several margins, each has BLOCK_ROWS of a vector. */
export class LossBlock {
  readonly margins: Address;
  readonly residuals: Address;
  readonly curvatures: Address;
  /** 0 where every row weighs 1. */
  readonly weights: Address;
  /** Over all blocks so far. `hinge` is that loss with its corner sharp, and `largest` bounds Tweedie's slopes and curvatures. */
  readonly sums = { loss: 0, hinge: 0, largest: 0 };
  readonly #labels: Address;

  constructor(
    private readonly workspace: Workspace,
    private readonly examples: Pick<Examples, "classes" | "targets" | "weights">,
    private readonly loss: Loss,
    private readonly marginCount: number,
  ) {
    this.margins = workspace.allocate(8 * BLOCK_ROWS * marginCount);
    this.residuals = workspace.allocate(8 * BLOCK_ROWS * marginCount);
    this.curvatures = workspace.allocate(8 * BLOCK_ROWS);
    this.#labels = workspace.allocate(8 * BLOCK_ROWS);
    this.weights = examples.weights ? workspace.allocate(8 * BLOCK_ROWS) : 0;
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
    } else if (marginCount === 1) {
      sums.loss += kernels.binomialLoss(margins, labels, weights, residuals, curvatures, rows);
    } else {
      sums.loss += kernels.multinomialLoss(margins, marginCount, labels, weights, residuals, curvatures, rows);
    }
  }
}
