// The WebAssembly kernels, in AssemblyScript. ../signatures.ts has their TypeScript signatures.
//
// Vectors and matrices are passed as byte addresses in memory that the caller owns and lays out. Nothing
// here allocates. Standard SIMD only: relaxed SIMD may round differently from one processor to the next.

export * from "./bags";
export * from "./bins";
export { copyCells, findCells } from "./cells";
export * from "./coded";
export * from "./codes";
export { setHistograms } from "./counts";
export * from "./decimals";
export * from "./dense";
export * from "./descent";
export * from "./deviance";
export * from "./gradient-sums";
export * from "./gradients";
export * from "./hessian";
export * from "./logistic";
export * from "./losses";
export * from "./packed-cells";
export * from "./pages";
export * from "./shap";
export * from "./sparse";
export * from "./triangular";
export { setBlock, setProgram, setScores, walk } from "./walk";

export function freeMemoryStart(): u32 {
  return <u32>__heap_base;
}

// musl's functions compiled in, so that results cannot vary with the host's maths library.
export function scalarSin(x: f64): f64 {
  return Math.sin(x);
}
export function scalarCos(x: f64): f64 {
  return Math.cos(x);
}
export function scalarExp(x: f64): f64 {
  return Math.exp(x);
}
export function scalarPow(x: f64, y: f64): f64 {
  return x ** y;
}
export function scalarLog(x: f64): f64 {
  return Math.log(x);
}
