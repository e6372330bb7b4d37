/** The kernels, as TypeScript calls them. */

/** A byte offset in a workspace. */
export type Address = number;

export type SparseKernel = (
  target: Address,
  source: Address,
  starts: Address,
  features: Address,
  values: Address,
  rows: number,
) => void;

type RegressionLoss = (
  margins: Address,
  targets: Address,
  parameter: number,
  weights: Address,
  residuals: Address,
  curvatures: Address,
  rows: number,
) => number;

/** The exports of assembly/index.ts, where each is documented. */
export interface Kernels {
  memory: { buffer: ArrayBuffer; grow(pages: number): number };
  freeMemoryStart(): Address;
  scalarSin(x: number): number;
  scalarCos(x: number): number;
  scalarExp(x: number): number;
  scalarLog(x: number): number;
  scalarPow(x: number, y: number): number;
  normalTail(x: number): number;
  meanAt(margin: number, link: number, power: number): number;
  devianceLoss(
    margins: Address,
    targets: Address,
    weights: Address,
    residuals: Address,
    curvatures: Address,
    totals: Address,
    rows: number,
    power: number,
    link: number,
    linkPower: number,
    scale: number,
    shift: number,
    low: number,
    high: number,
    isExpected: number,
  ): void;
  findCells(text: Address, length: number, delimiter: number, columns: number, ends: Address): number;
  copyCells(ends: Address, stride: number, rows: number, cells: Address): number;
  parseCells(
    ends: Address,
    stride: number,
    rows: number,
    point: number,
    powers: Address,
    values: Address,
    left: Address,
  ): number;
  countCodes(counts: Address, codes: Address, width: number, roles: Address, rows: number): void;
  codeKeys(
    keys: Address,
    count: number,
    codes: Address,
    slots: Address,
    mask: number,
    known: Address,
    room: number,
    sizeAt: Address,
  ): number;
  selectCodes(
    to: Address,
    rows: Address,
    count: number,
    codes: Address,
    width: number,
    numbers: Address,
    entries: Address,
  ): number;
  fromSnappy(out: Address, size: number, start: Address, end: Address): number;
  fromRuns(out: Address, count: number, offset: number, width: number, start: Address, end: Address): number;
  largestInRuns(): number;
  sumOfRuns(): number;
  parsePairs(start: Address, end: Address, powers: Address, indices: Address, values: Address): number;
  areIndicesWithin(start: Address, end: Address, highest: number): number;
  endOfPairs(): Address;

  shapLevelBytes(pairs: number): number;
  setShapTrees(
    columns: Address,
    lefts: Address,
    numbers: Address,
    tests: Address,
    shares: Address,
    sets: Address,
  ): void;
  setShapBlock(values: Address, credits: Address, paths: Address, columnCount: number, rows: number): void;
  addShap(root: number, rule: Address, pairs: number, levels: Address): void;
  widenKeys(wide: Address, narrow: Address, count: number): void;
  addressCells(cells: Address, codes: Address, width: number, table: Address, rows: number): void;
  gather(sums: Address, cells: Address, columns: number, shift: number, rows: number): void;
  scatter(values: Address, cells: Address, columns: number, shift: number, rows: number): void;
  addScaled(sums: Address, x: Address, centre: number, scale: number, count: number): void;
  addSquared(sums: Address, x: Address, centre: number, scale: number, count: number): void;
  dot(y: Address, x: Address, centre: number, count: number): number;
  addOnGrid(
    totals: Address,
    sums: Address,
    centres: Address,
    factors: Address,
    scale: number,
    shift: number,
    count: number,
  ): void;
  addMoments(sums: Address, x: Address, weights: Address, centre: number, count: number): void;
  sumOf(x: Address, count: number): number;
  sparseProducts: SparseKernel;
  sparseScatter: SparseKernel;
  sparseRanges: SparseKernel;
  sparseSums: SparseKernel;
  binomialLoss(
    margins: Address,
    classes: Address,
    weights: Address,
    residuals: Address,
    curvatures: Address,
    rows: number,
  ): number;
  softmax(margins: Address, classCount: number, logSums: Address, rows: number): void;
  multinomialLoss(
    margins: Address,
    classCount: number,
    classes: Address,
    weights: Address,
    residuals: Address,
    curvatures: Address,
    rows: number,
  ): number;
  squaredLoss(
    margins: Address,
    targets: Address,
    centre: number,
    scale: number,
    weights: Address,
    residuals: Address,
    curvatures: Address,
    rows: number,
  ): number;
  hingeMargins(margins: Address, classes: Address, weights: Address, sharpness: number, rows: number): number;
  sigmoid(x: Address, count: number): void;
  scaleBySpread(x: Address, p: Address, count: number): void;
  pinballLoss: RegressionLoss;
  huberLoss: RegressionLoss;
  tweedieLoss: RegressionLoss;
  largestTweedieTerm(): number;
  setTree(nodes: Address, count: number, sets: Address, columns: Address, spans: Address, spare: Address): void;
  descend(list: Address, known: number, bins: Address, rows: number): void;
  listNodes(to: Address, edges: Address, list: Address, wanted: Address, count: number): void;
  listAll(list: Address, rows: number): void;
  addLeaves(margins: Address, list: Address, values: Address): void;
  bringIntoCache(start: Address, bytes: number): void;
  pickRows(to: Address, values: Address, list: Address, count: number): void;
  pickAmounts(to: Address, gradients: Address, areShifted: number, list: Address, count: number): void;
  countWord(lanes: Address, cells: Address, words: Address, amounts: Address, count: number): void;
  tallyWord(lanes: Address, words: Address, amounts: Address, count: number): void;
  emptyTally(lanes: Address, cells: Address): void;
  countSparse(whole: number, cells: Address, bins: Address, gradients: Address, list: Address, count: number): void;
  fillAbsentBins(cells: Address, whole: number, columns: Address, count: number): void;
  packCells(packed: Address, cells: Address, count: number): number;
  addPacked(packed: Address, left: Address, right: Address, count: number): number;
  unpackCells(cells: Address, packed: Address, count: number): void;
  mostWorth(cells: Address, count: number, curvature: number, slope: number, ridge: number, hasNulls: number): number;
  levelsWorth(cells: Address, count: number): number;
  packGradients(
    gradients: Address,
    noise: Address,
    residuals: Address,
    curvatures: Address,
    weights: Address,
    slopeScale: number,
    curvatureScale: number,
    limit: number,
    unitWeight: number,
    rows: number,
  ): void;
  binomialGradients(
    gradients: Address,
    noise: Address,
    margins: Address,
    classes: Address,
    slopeScale: number,
    curvatureScale: number,
    rows: number,
  ): number;
  sampleRows(
    leverages: Address,
    weights: Address,
    curvatures: Address,
    base: number,
    slope: number,
    key: number,
    taken: Address,
    boosts: Address,
    rows: number,
  ): number;
  addOuterProducts(
    matrix: Address,
    dense: Address,
    denseCount: number,
    levels: Address,
    levelCount: number,
    weights: Address,
    rows: number,
  ): void;
  setProgram(nodes: Address, words: Address, leaves: Address): void;
  setBlock(bins: Address, columns: Address, spread: Address): void;
  setScores(sums: Address, outputs: number): void;
  setHistograms(sums: Address, outputs: number, amounts: Address, amountCount: number, wanted: Address): void;
  lookUpBins(
    to: Address,
    stride: number,
    width: number,
    codes: Address,
    codeWidth: number,
    table: Address,
    rows: number,
  ): void;
  findBins(to: Address, values: Address, count: number, thresholds: Address, size: number, nullBin: number): void;
  listRows(list: Address, classes: Address, times: number, rows: number): void;
  drawBag(
    list: Address,
    entries: Address,
    keys: Address,
    treeKey: number,
    cuts: Address,
    outside: number,
    rows: number,
  ): number;
  walk(node: number, list: Address, spare: Address, count: number): void;
  solveLower(factor: Address, x: Address, size: number): void;
  solveLowerFour(factor: Address, a: Address, b: Address, c: Address, d: Address, from: number, to: number): void;
  solveUpper(factor: Address, x: Address, size: number): void;
  leaveOut(factor: Address, size: number, variable: number, rotations: Address): void;
  cholesky(matrix: Address, size: number, tolerance: number): void;
}
