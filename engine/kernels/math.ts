/**
 * Elementary functions for any value that reaches a model. JavaScript's own are free to differ
 * between processors and versions of Node; WebAssembly arithmetic is not.
 */
import { type Kernels, Workspace } from "./workspace.ts";

let kernels: Kernels | undefined;

function loaded(): Kernels {
  kernels ??= new Workspace().kernels;
  return kernels;
}

export const sin = (x: number): number => loaded().scalarSin(x);
export const cos = (x: number): number => loaded().scalarCos(x);
export const exp = (x: number): number => loaded().scalarExp(x);
export const log = (x: number): number => loaded().scalarLog(x);
export const pow = (x: number, y: number): number => loaded().scalarPow(x, y);
/** P(Z > x) for a standard normal Z, and x of 0 or more. */
export const normalTail = (x: number): number => loaded().normalTail(x);
export const meanAt = (margin: number, link: number, power: number): number => loaded().meanAt(margin, link, power);
