// Exact SHAP values of trees, as Lundberg, Erion and Lee define them: where a feature is unknown, a row takes both branches, in
// the shares that the training rows did.
//
// For each feature j on a leaf's path, let z_j be the product of its branches' shares, and o_j be 1 if the row passes all its tests
// and otherwise 0. Shapley's weights are integrals, by which a leaf of value v gives feature i
//
//     integral from 0 to 1 of  v * (o_i - z_i) / f_i(t) * product of all f_j(t),   where f_j(t) = z_j + (o_j - z_j) * t.
//
// That is a polynomial of a lower degree than the path has features, so half as many points give it exactly. The product is
// carried down the tree at those points, and its sum over the leaves back up. Each branch then credits its feature with that sum
// times its change to (o - z) / f. So a row costs nodes * depth / 2, where the usual algorithm costs leaves * depth^2.
//
// A vector holds two points. explain/flat-trees.ts describes the trees, and explain/tree-shap.ts owns the memory.

import { numberOf, One, Zero } from "./constants";
import { bitOf } from "./walk";

// The rows in a block. A few levels of them stay in the first-level cache.
const ROWS: u32 = 64;

// For each node: an i32 column or -1, an i32 left child, an f64 number, a u8 test, and an f64 share.
let columns: u32 = 0;
let lefts: u32 = 0;
let numbers: u32 = 0;
let tests: u32 = 0;
let shares: u32 = 0;
let sets: u32 = 0;
// For each column: ROWS f64, ROWS vectors whose lanes add up to its contributions, and on the way to the current node, its z and the
// address of its ROWS bytes of o.
let values: u32 = 0;
let credits: u32 = 0;
let paths: u32 = 0;
// For each pair of points, a vector of them and one of their weights. `width` is the bytes of a vector for each pair.
let rule: u32 = 0;
let width: u32 = 0;
let count: u32 = 0;

const NULLS_LEFT: u8 = 1;
const IN_SET: u8 = 2;
const ALL_PASS = memory.data(64, 16);

// What a node at some depth works in. A row's state is o before a branch plus o after it. For each state and pair, `FACTORS` has the
// branch's change to f, and its weighted change to (o - z) / f. Then come each row's products, and each row's sums.
const GOES_LEFT: u32 = 0;
const PASSES: u32 = ROWS;
const STATES: u32 = 2 * ROWS;
const FACTORS: u32 = 3 * ROWS;

function productsOf(level: u32): u32 {
  return level + FACTORS + 6 * width;
}

function sumsOf(level: u32): u32 {
  return productsOf(level) + ROWS * width;
}

export function shapLevelBytes(pairs: u32): u32 {
  return FACTORS + (6 + 2 * ROWS) * 16 * pairs;
}

export function setShapTrees(
  columnsAt: u32,
  leftsAt: u32,
  numbersAt: u32,
  testsAt: u32,
  sharesAt: u32,
  setsAt: u32,
): void {
  columns = columnsAt;
  lefts = leftsAt;
  numbers = numbersAt;
  tests = testsAt;
  shares = sharesAt;
  sets = setsAt;
}

export function setShapBlock(valuesAt: u32, creditsAt: u32, pathsAt: u32, columnCount: u32, rows: u32): void {
  values = valuesAt;
  credits = creditsAt;
  paths = pathsAt;
  count = rows;
  memory.fill(ALL_PASS, 1, ROWS);
  memory.fill(credits, 0, 16 * ROWS * columnCount);
  for (let path = paths; path < paths + 16 * columnCount; path += 16) {
    store<f64>(path, 1);
    store<u32>(path, <u32>ALL_PASS, 8);
  }
}

// Adds the credits of a tree that has a split. `levels` has room for one at each depth.
export function addShap(root: u32, ruleAt: u32, pairs: u32, levels: u32): void {
  rule = ruleAt;
  width = 16 * pairs;
  for (let at = productsOf(levels), end = sumsOf(levels); at < end; at += 16) v128.store(at, f64x2.splat(1));
  visit(root, levels);
}

// From the products of a split's level to its sums.
function visit(node: u32, level: u32): void {
  const column = load<u32>(columns + 4 * node);
  const path = paths + 16 * column;
  const before = load<f64>(path);
  const passed = load<u32>(path, 8);
  const credit = credits + 16 * ROWS * column;
  const below = level + shapLevelBytes(width / 16);
  testRows(node, values + 8 * ROWS * column, level + GOES_LEFT);
  memory.fill(sumsOf(level), 0, count * width);
  store<u32>(path, level + PASSES, 8);
  for (let side: u32 = 0; side < 2; side++) {
    const child = load<u32>(lefts + 4 * node) + side;
    const share = load<f64>(shares + 8 * child);
    follow(level, passed, side);
    if (load<i32>(columns + 4 * child) < 0) {
      tabulate(level, before, share, load<f64>(numbers + 8 * child));
      ascend<One>(level, productsOf(level), credit);
    } else {
      tabulate(level, before, share, 1);
      descend(level, productsOf(below));
      store<f64>(path, before * share);
      visit(child, below);
      ascend<Zero>(level, sumsOf(below), credit);
    }
  }
  store<f64>(path, before);
  store<u32>(path, passed, 8);
}

function testRows(node: u32, from: u32, to: u32): void {
  const test = load<u8>(tests + node);
  const number = load<f64>(numbers + 8 * node);
  const rows = count;
  if (test === IN_SET) {
    const set = sets + 4 * <u32>number;
    for (let row: u32 = 0; row < rows; row++)
      store<u8>(to + row, inline.always(bitOf(set, <u32>load<f64>(from + 8 * row))));
  } else if (test === NULLS_LEFT) {
    for (let row: u32 = 0; row < rows; row++) store<u8>(to + row, <u8>!(load<f64>(from + 8 * row) > number));
  } else {
    for (let row: u32 = 0; row < rows; row++) store<u8>(to + row, <u8>(load<f64>(from + 8 * row) <= number));
  }
}

function follow(level: u32, passed: u32, side: u32): void {
  for (let row: u32 = 0; row < ROWS; row += 16) {
    const before = v128.load(passed + row);
    const after = v128.and(before, v128.xor(v128.load(level + GOES_LEFT + row), i8x16.splat(<i8>side)));
    v128.store(level + PASSES + row, after);
    v128.store(level + STATES + row, i8x16.add(before, after));
  }
}

// `value` multiplies the changes to f.
function tabulate(level: u32, before: f64, share: f64, value: f64): void {
  const one = f64x2.splat(1);
  const earlier = f64x2.splat(before);
  const later = f64x2.splat(before * share);
  for (let pair: u32 = 0; pair < 2 * width; pair += 32) {
    const t = v128.load(rule + pair);
    const weight = v128.load(rule + pair, 16);
    const rest = f64x2.sub(one, t);
    const inverse = f64x2.div(one, f64x2.add(f64x2.mul(earlier, rest), t));
    const ratio = f64x2.mul(f64x2.splat(value), inverse);
    const old = f64x2.mul(f64x2.sub(one, earlier), inverse);
    const failing = f64x2.mul(later, rest);
    const passing = f64x2.add(failing, t);
    let at = level + FACTORS + pair;
    v128.store(at, f64x2.splat(value * share));
    v128.store(at, f64x2.splat(0), 16);
    at += 2 * width;
    v128.store(at, f64x2.mul(ratio, failing));
    v128.store(at, f64x2.mul(weight, f64x2.sub(f64x2.div(f64x2.neg(one), rest), old)), 16);
    at += 2 * width;
    v128.store(at, f64x2.mul(ratio, passing));
    v128.store(at, f64x2.mul(weight, f64x2.sub(f64x2.div(f64x2.sub(one, later), passing), old)), 16);
  }
}

function descend(level: u32, to: u32): void {
  const bytes = width;
  const from = productsOf(level);
  for (let row: u32 = 0, at: u32 = 0, rows = count; row < rows; row++) {
    let factors = level + FACTORS + 2 * bytes * load<u8>(level + STATES + row);
    for (const end = at + bytes; at < end; at += 16, factors += 32) {
      v128.store(to + at, f64x2.mul(v128.load(from + at), v128.load(factors)));
    }
  }
}

// From a split's sums, or for a leaf from this level's products, which then descend on the way.
function ascend<FromLeaf>(level: u32, from: u32, credit: u32): void {
  const bytes = width;
  const sums = sumsOf(level);
  for (let row: u32 = 0, at: u32 = 0, rows = count; row < rows; row++) {
    let factors = level + FACTORS + 2 * bytes * load<u8>(level + STATES + row);
    let total = v128.load(credit + 16 * row);
    for (const end = at + bytes; at < end; at += 16, factors += 32) {
      const sum =
        numberOf<FromLeaf>() === 1 ? f64x2.mul(v128.load(from + at), v128.load(factors)) : v128.load(from + at);
      v128.store(sums + at, f64x2.add(v128.load(sums + at), sum));
      total = f64x2.add(total, f64x2.mul(sum, v128.load(factors, 16)));
    }
    v128.store(credit + 16 * row, total);
  }
}
