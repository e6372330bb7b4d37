/**
 * The step of proximal Newton: minimises g'd + d'Hd / 2 + sum of l1 * |x + d| over d.
 *
 * Coordinate descent, as in glmnet, soon finds which variables are zero but crawls where the rest are
 * correlated. So it alternates with an exact solve on the non-zero ones, holding their signs.
 *
 * With mixed variables, what one coordinate can gain alone is lost in rounding. The slopes then say which variables
 * leave zero, as in Lawson and Hanson's active-set method.
 */
import { type Address, borrowWorkspace } from "../kernels/workspace.ts";
import type { Cholesky } from "./cholesky.ts";
import type { Mixing } from "./mixing.ts";
import { type CurvedEvaluation, type CurvedProblem, dot, shrink, steepestSlope } from "./problem.ts";

/** Past this many multiplications, a few seconds, a pass over the data is better value than another round. */
const WORK_LIMIT = 5e9;
const MAX_ROUNDS = 50;

/**
 * @param precision Rounds stop when their sweeps gain this share of the fall so far. The next step makes up the rest.
 * @returns x + d.
 */
export function lassoStep(
  { point: from, gradient, hessian }: CurvedEvaluation & { point: Float64Array },
  { l1, hessianMixing }: CurvedProblem,
  cholesky: Cholesky,
  precision: number,
): Float64Array {
  const model = new QuadraticModel(from.slice(), gradient, hessian, l1, hessianMixing);
  let [fallen, held] = [0, ""];
  for (let round = 0, work = 0; round < MAX_ROUNDS && work < WORK_LIMIT; round++) {
    let signs: Float64Array;
    if (hessianMixing) {
      signs = model.downhillSigns();
      if (signs.join() === held) break;
      held = signs.join();
    } else {
      // Sweeps get about as much time as the factorisation that they may make unnecessary.
      let fall = 0;
      for (let sweep = 0, last = Infinity; sweep < 4 + from.length / 64 && last > precision * fallen; sweep++) {
        last = model.sweep();
        fall += last;
        fallen += last;
      }
      if (round > 0 && fall <= precision * fallen) break;
      signs = model.point.map(Math.sign);
    }
    const support = [...from.keys()].filter((i) => signs[i] !== 0 || l1[i] === 0);
    fallen += model.solveOn(support, signs, cholesky);
    work += (support.length * support.length * support.length) / 6;
  }
  return model.point;
}

class QuadraticModel {
  readonly #workspace = borrowWorkspace();
  readonly #lines: Address;
  /** The gradient of the quadratic at `point`, kept up to date as the point moves, and room to try another. */
  private slope: Float64Array;
  private spare: Float64Array;

  constructor(
    public point: Float64Array,
    gradient: Float64Array,
    private readonly hessian: Float64Array,
    private readonly l1: Float64Array,
    private readonly mixing: Mixing | undefined,
  ) {
    const workspace = this.#workspace;
    this.#lines = workspace.copy(hessian);
    const slopes = [workspace.copy(gradient), workspace.copy(gradient)];
    [this.slope, this.spare] = slopes.map((address) => workspace.doubles(address, gradient.length));
  }

  /** Each variable's sign, or if it is zero, that of the way in which it would gain by moving. */
  downhillSigns(): Float64Array {
    return steepestSlope(this.point, this.slope, this.l1).map((slope, i) => Math.sign(this.point[i] || -slope));
  }

  /** Minimises over each variable in turn, and returns the fall. */
  sweep(): number {
    const { point, slope, hessian, l1 } = this;
    let fall = 0;
    for (let i = 0; i < point.length; i++) {
      const curvature = hessian[i * point.length + i];
      if (!(curvature > 0)) continue;
      const next = shrink(point[i] * curvature - slope[i], l1[i]) / curvature;
      const move = next - point[i];
      if (move === 0) continue;
      fall += 0.5 * curvature * move * move;
      point[i] = next;
      this.#addLine(slope, i, move);
    }
    return fall;
  }

  /**
   * Heads for the minimum over the support with signs held. Whenever a variable reaches zero on the
   * way, it stays there and the rest go on without it. Returns the fall.
   */
  solveOn(support: readonly number[], signs: Float64Array, cholesky: Cholesky): number {
    const { l1 } = this;
    const point = this.point.slice();
    const downhill = this.slope.map((slope, i) => -slope - signs[i] * l1[i]);
    // A direction with no curvature becomes a very long step, which then stops at the first zero.
    if (this.mixing) cholesky.factorAllMixed(this.hessian, support, this.mixing);
    else cholesky.factorAll(this.hessian, support);
    for (;;) {
      const direction = cholesky.solve(downhill);
      let [length, blocker] = [1, -1];
      for (const i of support) {
        const reachesZero = l1[i] > 0 && direction[i] * signs[i] < 0 && -point[i] / direction[i] < length;
        if (reachesZero) [length, blocker] = [Math.max(0, -point[i] / direction[i]), i];
      }
      // Along a Newton direction, the slope shrinks in proportion.
      for (const i of support) {
        point[i] += length * direction[i];
        downhill[i] *= 1 - length;
      }
      if (blocker < 0) return Math.max(0, this.#tryMove(point));
      point[blocker] = 0;
      cholesky.leaveOut(blocker);
    }
  }

  /** Moves there if the model is lower, and returns by how much it is. */
  #tryMove(next: Float64Array): number {
    const { point, slope, l1, spare: nextSlope } = this;
    nextSlope.set(slope);
    this.#addProduct(
      nextSlope,
      next.map((value, i) => value - point[i]),
    );
    let fall = 0;
    for (let i = 0; i < point.length; i++) {
      fall -= 0.5 * (slope[i] + nextSlope[i]) * (next[i] - point[i]) + l1[i] * (Math.abs(next[i]) - Math.abs(point[i]));
    }
    if (fall > 0) [this.point, this.slope, this.spare] = [next, nextSlope, slope];
    return fall;
  }

  /** target += H move */
  #addProduct(target: Float64Array, move: Float64Array): void {
    const [{ mixing, hessian }, size] = [this, move.length];
    if (mixing) {
      const mixed = mixing.mixedPoint(move);
      const product = mixing.plainSlopes(mixed.map((_, i) => dot(mixed, hessian.subarray(i * size))));
      for (let i = 0; i < size; i++) target[i] += product[i];
    } else {
      for (let i = 0; i < size; i++) if (move[i] !== 0) this.#addLine(target, i, move[i]);
    }
  }

  #addLine(target: Float64Array, line: number, scale: number): void {
    const { byteOffset, byteLength, length } = target;
    this.#workspace.kernels.addScaled(byteOffset, this.#lines + line * byteLength, 0, scale, length);
  }
}
