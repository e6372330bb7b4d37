// A forest's histograms, of the few columns that a node drew. All its bins have one width.
//
// A request is a number of pairs, each a column and its histogram's first cell.

import { COLUMN_BYTES, rowAt } from "./block";
import { Four, numberOf, One, Three, Two, Zero } from "./constants";
import { addTo } from "./sums";

// A bin has `outputs` f64.
let sums: u32 = 0;
let outputs: u32 = 0;
// What is added to a bin: pairs of u32, the address of an f64 for each row (or 0 for ones), and which of
// the bin's outputs gets it (or -1 for the row's class). With none, a bin has a u32 count for each class.
let amounts: u32 = 0;
let amountCount: u32 = 0;
// For sparse blocks, a u32 for each cell that an entry may name: the address of its bin if that is wanted, or 0.
let wanted: u32 = 0;

let bins: u32 = 0;
let columns: u32 = 0;

export function setHistograms(sumsAt: u32, outputCount: u32, amountsAt: u32, count: u32, wantedAt: u32): void {
  wanted = wantedAt;
  sums = sumsAt;
  outputs = outputCount;
  amounts = amountsAt;
  amountCount = count;
}

export function addToHistograms(request: u32, binsAt: u32, columnsAt: u32, list: u32, end: u32): void {
  bins = binsAt;
  columns = columnsAt;
  const width = load<u32>(columns, 4);
  if (width === 0 && amountCount === 0) addSparse<u32>(request, list, end);
  else if (width === 0) addSparse<f64>(request, list, end);
  else if (width === 1) add<u8>(request, list, end);
  else if (width === 2) add<u16>(request, list, end);
  else add<u32>(request, list, end);
}

function add<Bin>(request: u32, list: u32, end: u32): void {
  if (amountCount === 0) addToCounts<Bin>(request, list, end);
  else addAmounts<Bin>(request, list, end);
}

function columnOf(pair: u32): u32 {
  return columns + COLUMN_BYTES * load<u32>(pair);
}

function binsOf(pair: u32): u32 {
  return bins + load<u32>(columnOf(pair));
}

function onlyBinOf(pair: u32): i32 {
  return load<i32>(columnOf(pair), 8);
}

function binOf<Bin>(column: u32, entry: u32): u32 {
  return <u32>load<Bin>(column + (entry & 0xffff) * <u32>sizeof<Bin>());
}

// Rows that share a cell must wait for each other, so columns go up to three at a time, to wait together.
function addAmounts<Bin>(request: u32, list: u32, end: u32): void {
  const last = request + 4 + 8 * load<u32>(request);
  for (let amount = amounts; amount < amounts + 8 * amountCount; amount += 8) {
    for (let pair = request + 4; pair < last; pair += 24) {
      addToThree<Bin>(pair, min<u32>(3, (last - pair) / 8), load<u32>(amount), load<i32>(amount, 4), list, end);
    }
  }
}

// Up to four pairs of a request, waiting to be counted together.
const WAITING = <u32>memory.data(32, 8);

function addToCounts<Bin>(request: u32, list: u32, end: u32): void {
  let waiting: u32 = 0;
  for (let pair = request + 4, last = pair + 8 * load<u32>(request); pair < last; pair += 8) {
    if (outputs === 2 && onlyBinOf(pair) >= 0) {
      countTwoClasses(sums + 4 * load<u32>(pair, 4) + 8 * <u32>onlyBinOf(pair), list, end);
    } else {
      store<u32>(WAITING + 8 * waiting, binsOf(pair));
      store<u32>(WAITING + 8 * waiting++, sums + 4 * load<u32>(pair, 4), 4);
    }
    if (waiting === 0 || (waiting < 4 && pair + 8 < last)) continue;
    if (outputs === 2) countSome<Bin, Two>(waiting, list, end);
    else countSome<Bin, Zero>(waiting, list, end);
    waiting = 0;
  }
}

// `Classes` is Two, or Zero for any number.
function countSome<Bin, Classes>(waiting: u32, list: u32, end: u32): void {
  if (waiting === 1) countWaiting<Bin, Classes, One>(list, end);
  else if (waiting === 2) countWaiting<Bin, Classes, Two>(list, end);
  else if (waiting === 3) countWaiting<Bin, Classes, Three>(list, end);
  else countWaiting<Bin, Classes, Four>(list, end);
}

function countTwoClasses(cells: u32, list: u32, end: u32): void {
  let all = i32x4.splat(0);
  let positive = all;
  let at = list;
  for (; at + 16 <= end; at += 16) {
    const raised = i32x4.shl(v128.load(at), 7);
    const times = i32x4.shr_u(i32x4.shl(raised, 1), 24);
    all = i32x4.add(all, times);
    positive = i32x4.add(positive, v128.and(times, i32x4.shr_s(raised, 31)));
  }
  countOne(cells, wordsSum(i32x4.sub(all, positive)));
  countOne(cells + 4, wordsSum(positive));
  for (; at < end; at += 4) countOne(cells + 4 * load<u8>(at, 3), load<u8>(at, 2));
}

function wordsSum(lanes: v128): u32 {
  return (
    i32x4.extract_lane(lanes, 0) +
    i32x4.extract_lane(lanes, 1) +
    i32x4.extract_lane(lanes, 2) +
    i32x4.extract_lane(lanes, 3)
  );
}

function countOne(cell: u32, times: u32): void {
  store<u32>(cell, load<u32>(cell) + times);
}

// For the high half of an entry of either of two classes, both its counts as a u64.
const BOTH_COUNTS = <u32>memory.data(8 * 512, 8);
for (let half: u32 = 0; half < 512; half++) store<u32>(BOTH_COUNTS + 8 * half + 4 * (half >> 8), half & 0xff);

function countIn<Bin>(isTwo: bool, column: u32, cells: u32, binBytes: u32, row: u32, half: u32, both: u64): void {
  const bin = <u32>load<Bin>(column + row * <u32>sizeof<Bin>());
  if (isTwo) store<u64>(cells + 8 * bin, load<u64>(cells + 8 * bin) + both);
  else inline.always(countOne(cells + binBytes * bin + 4 * (half >> 8), half & 0xff));
}

// Whole numbers add in one cycle, where rows that share an f64 cell wait for each other for about ten.
function countWaiting<Bin, Classes, Count>(list: u32, end: u32): void {
  const isTwo = numberOf<Classes>() === 2;
  const count = numberOf<Count>();
  const binBytes: u32 = 4 * outputs;
  const columnA = load<u32>(WAITING);
  const cellsA = load<u32>(WAITING, 4);
  const columnB = load<u32>(WAITING, 8);
  const cellsB = load<u32>(WAITING, 12);
  const columnC = load<u32>(WAITING, 16);
  const cellsC = load<u32>(WAITING, 20);
  const columnD = load<u32>(WAITING, 24);
  const cellsD = load<u32>(WAITING, 28);
  for (let at = list; at < end; at += 4) {
    const row = inline.always(rowAt(at));
    const half = <u32>load<u16>(at, 2);
    const both = isTwo ? load<u64>(8 * half, BOTH_COUNTS) : 0;
    inline.always(countIn<Bin>(isTwo, columnA, cellsA, binBytes, row, half, both));
    if (count > 1) inline.always(countIn<Bin>(isTwo, columnB, cellsB, binBytes, row, half, both));
    if (count > 2) inline.always(countIn<Bin>(isTwo, columnC, cellsC, binBytes, row, half, both));
    if (count > 3) inline.always(countIn<Bin>(isTwo, columnD, cellsD, binBytes, row, half, both));
  }
}

function addToThree<Bin>(pairs: u32, count: u32, values: u32, output: i32, list: u32, end: u32): void {
  const binBytes: u32 = 8 * outputs;
  const first = sums + (output < 0 ? 0 : 8 * <u32>output);
  const classMask: u32 = output < 0 ? 0xff << 3 : 0;
  const columnA = binsOf(pairs);
  const cellsA = first + 8 * load<u32>(pairs, 4);
  const columnB = count > 1 ? binsOf(pairs + 8) : 0;
  const cellsB = first + 8 * load<u32>(pairs, 12);
  const columnC = count > 2 ? binsOf(pairs + 16) : 0;
  const cellsC = first + 8 * load<u32>(pairs, 20);
  for (let at = list; at < end; at += 4) {
    const entry = load<u32>(at);
    const offset = (entry >> 21) & classMask;
    let value = <f64>(<i32>((entry >> 16) & 0xff));
    if (values) value *= load<f64>(values + 8 * (entry & 0xffff));
    inline.always(addTo(cellsA + offset + binBytes * inline.always(binOf<Bin>(columnA, entry)), value));
    if (count > 1) inline.always(addTo(cellsB + offset + binBytes * inline.always(binOf<Bin>(columnB, entry)), value));
    if (count > 2) inline.always(addTo(cellsC + offset + binBytes * inline.always(binOf<Bin>(columnC, entry)), value));
  }
}

// One bin, of up to 256 classes and a count.
const WHOLE = <u32>memory.data(8 * 257, 8);

// A column's absent bin gets every row, less what its other bins gain. Sums are exact.
function addSparse<Cell>(request: u32, list: u32, end: u32): void {
  const last = request + 4 + 8 * load<u32>(request);
  for (let pair = request + 4; pair < last; pair += 8) turnTo<Cell>(pair, true);
  memory.fill(WHOLE, 0, sizeof<Cell>() * outputs);
  for (let at = list; at < end; at += 4) {
    const row = load<u32>(at);
    inline.always(addRow<Cell>(WHOLE, row));
    const starts = bins + 4 * (row & 0xffff);
    for (let entry = bins + load<u32>(starts), stop = bins + load<u32>(starts, 4); entry < stop; entry += 4) {
      const bin = load<u32>(wanted + 4 * load<u32>(entry));
      if (bin !== 0) inline.always(addRow<Cell>(bin, row));
    }
  }
  for (let pair = request + 4; pair < last; pair += 8) turnTo<Cell>(pair, false);
}

// While a column's cells are wanted, its absent bin holds the sum of all its bins as they were before.
function turnTo<Cell>(pair: u32, isWanted: bool): void {
  const column = columnOf(pair);
  const binBytes = <u32>sizeof<Cell>() * outputs;
  const first = sums + <u32>sizeof<Cell>() * load<u32>(pair, 4);
  const absent = first + binBytes * load<u32>(column, 16);
  const end = first + binBytes * load<u32>(column, 12);
  for (let bin = first, mark = wanted + 4 * load<u32>(column); bin < end; bin += binBytes, mark += 4) {
    store<u32>(mark, isWanted ? bin : 0);
  }
  for (let at: u32 = 0; at < binBytes; at += <u32>sizeof<Cell>()) {
    let others = <Cell>0;
    for (let bin = first; bin < end; bin += binBytes) if (bin !== absent) others += load<Cell>(bin + at);
    const held = load<Cell>(absent + at);
    store<Cell>(absent + at, isWanted ? held + others : held + load<Cell>(WHOLE + at) - others);
  }
}

function addRow<Cell>(bin: u32, entry: u32): void {
  const times = (entry >> 16) & 0xff;
  if (isInteger<Cell>()) countOne(bin + 4 * (entry >> 24), times);
  else {
    for (let amount = amounts; amount < amounts + 8 * amountCount; amount += 8) {
      const value = load<u32>(amount) ? load<f64>(load<u32>(amount) + 8 * (entry & 0xffff)) : 1;
      addTo(bin + 8 * (load<i32>(amount, 4) < 0 ? entry >> 24 : load<u32>(amount, 4)), <f64>times * value);
    }
  }
}
