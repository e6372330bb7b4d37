// Decimal text to the nearest double, after Eisel and Lemire. It gives up on all that is rare, and its caller does the rest.
//
// `powers` has 16 bytes for each power of ten from LEAST_POWER: a u64 P with its top bit set, and an i32 E. The power is at
// least P * 2^E, and less than (P + 1) * 2^E.

import { CR, QUOTE } from "./cells";

const LEAST_POWER = -326;
const POWERS: u32 = 635;
// So many fit a u64.
const MOST_DIGITS: u32 = 19;

const SPACE: u8 = 32;
const PLUS: u8 = 43;
const MINUS: u8 = 45;
const POINT: u8 = 46;
const ZERO: u8 = 48;
const COLON: u8 = 58;
const SMALL_E: u8 = 101;
const NA: u16 = 0x414e;

const TENS = memory.data<u32>([1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000]);

// Where the last digits or pairs ended.
let stop: u32 = 0;

// The number whose digits are those of `before` and then those from `start`. They go eight at a time.
function withDigits(before: u64, start: u32): u64 {
  let number = before;
  let at = start;
  for (let count: u32 = 8; count === 8; at += count) {
    let digits = load<u64>(at) ^ 0x3030303030303030;
    count = <u32>ctz(((digits + 0x7676767676767676) | digits) & 0x8080808080808080) >> 3;
    digits = (digits << (32 - 4 * count)) << (32 - 4 * count);
    // Neighbours join up: in twos, in fours, and all eight.
    digits = ((digits * (1 + (10 << 8))) >> 8) & 0x00ff00ff00ff00ff;
    digits = ((digits * (1 + (100 << 16))) >> 16) & 0x0000ffff0000ffff;
    number = number * load<u32>(TENS + 4 * count) + ((digits * (1 + ((<u64>10000) << 32))) >> 32);
  }
  stop = at;
  return number;
}

// The double nearest to `digits` * 10^`power`, or NaN if that is not a normal one, or is too near to halfway between two.
function nearest(digits: u64, power: i32, powers: u32): f64 {
  if (digits === 0) return 0;
  if (<u32>(power - LEAST_POWER) >= POWERS) return Number.NaN;
  const entry = powers + 16 * (power - LEAST_POWER);
  const zeros = clz(digits);
  const left = digits << zeros;
  const right = load<u64>(entry);
  // The product's high word. The true one is more by less than 4.
  const high =
    (left >> 32) * (right >> 32) +
    (((left >> 32) * <u64>(<u32>right)) >> 32) +
    ((<u64>(<u32>left) * (right >> 32)) >> 32);
  const spare = 10 + (high >> 63);
  const half = (<u64>1) << (spare - 1);
  const rest = high & (2 * half - 1);
  const exponent = <u64>(<i64>load<i32>(entry, 8)) + 64 + spare - zeros + 1074;
  if (half - rest < 4 || exponent > 2045) return Number.NaN;
  return reinterpret<f64>((exponent << 52) + (high >> spare) + <u64>(rest > half));
}

// NaN unless a number starts there that `nearest` can settle. It ends at `stop`.
function numberAt(start: u32, point: u32, powers: u32): f64 {
  const isNegative = load<u8>(start) === MINUS;
  const first = start + <u32>isNegative;
  let digits = inline.always(withDigits(0, first));
  let count = stop - first;
  let power = 0;
  if (<u32>load<u8>(stop) === point) {
    const fraction = stop + 1;
    digits = inline.always(withDigits(digits, fraction));
    count += stop - fraction;
    power = fraction - stop;
  }
  if (count === 0) return Number.NaN;
  for (let at = first; count > MOST_DIGITS; at++) {
    if (load<u8>(at) === ZERO) count--;
    else if (<u32>load<u8>(at) !== point) return Number.NaN;
  }
  if ((load<u8>(stop) | SPACE) === SMALL_E) {
    const sign = load<u8>(stop, 1);
    const from = stop + 1 + <u32>(sign === MINUS || sign === PLUS);
    const given = <i32>withDigits(0, from);
    if (stop === from || stop > from + 4) return Number.NaN;
    power += sign === MINUS ? -given : given;
  }
  return reinterpret<f64>(reinterpret<u64>(inline.always(nearest(digits, power, powers))) | ((<u64>isNegative) << 63));
}

// Writes an f64 for each of one column's cells, which are as cells.ts has them. One that is empty or NA is NaN. So is any that
// it gives up on, and it lists the rows of those as u32 at `left`, and returns their number.
export function parseCells(ends: u32, stride: u32, rows: u32, point: u32, powers: u32, values: u32, left: u32): u32 {
  let count: u32 = 0;
  for (let row: u32 = 0, at = ends; row < rows; row++, at += 4 * stride) {
    let start = load<u32>(at) + 1;
    let end = load<u32>(at, 4);
    while (start < end && load<u8>(start) === SPACE) start++;
    if (start < end && load<u8>(end - 1) === CR) end--;
    if (start + 1 < end && load<u8>(start) === QUOTE && load<u8>(end - 1) === QUOTE) {
      start++;
      end--;
    }
    let value = Number.NaN;
    if (start < end && !(start + 2 === end && load<u16>(start) === NA)) {
      value = inline.always(numberAt(start, point, powers));
      if (stop !== end) value = Number.NaN;
      if (Number.isNaN(value)) store<u32>(left + 4 * count++, row);
    }
    store<f64>(values + 8 * row, value);
  }
  return count;
}

// Writes an f64 index and an f64 value for each INDEX:NUMBER from `start`, and returns their number. It goes on to `end`, which
// must hold a zero, or to the start of a part that it gives up on.
export function parsePairs(start: u32, end: u32, powers: u32, indices: u32, values: u32): u32 {
  let count: u32 = 0;
  let at = start;
  for (; ; at = stop, count++) {
    while (at < end && load<u8>(at) <= SPACE) at++;
    if (at === end) break;
    const index = inline.always(withDigits(0, at));
    if (stop - at - 1 >= 9 || load<u8>(stop) !== COLON) break;
    const value = inline.always(numberAt(stop + 1, POINT, powers));
    if (Number.isNaN(value) || load<u8>(stop) > SPACE) break;
    store<f64>(indices + 8 * count, <f64>(<i32>index));
    store<f64>(values + 8 * count, value + 0);
  }
  stop = at;
  return count;
}

export function endOfPairs(): u32 {
  return stop;
}

// Whether every part from `start` to `end`, which must hold a zero, begins with an INDEX: from 1 to `highest`. It skips the values.
export function areIndicesWithin(start: u32, end: u32, highest: u32): bool {
  let at = start;
  while (true) {
    while (at < end && load<u8>(at) <= SPACE) at++;
    if (at === end) break;
    const index = inline.always(withDigits(0, at));
    if (stop - at - 1 >= 9 || load<u8>(stop) !== COLON || <u32>index - 1 >= highest) return false;
    let spaces = 0;
    for (at = stop; spaces === 0; at += spaces ? ctz(spaces) : 16) {
      spaces = i8x16.bitmask(i8x16.le_u(v128.load(at), i8x16.splat(<i8>SPACE)));
    }
  }
  return true;
}
