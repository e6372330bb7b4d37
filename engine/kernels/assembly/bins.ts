// Fills a block of rows for trees: its bins, and its first list. block.ts describes both.

function translate<Code, Bin>(to: u32, stride: u32, codes: u32, table: u32, rows: u32): void {
  const end = codes + rows * <u32>sizeof<Code>();
  for (let at = codes, bin = to; at < end; at += <u32>sizeof<Code>(), bin += stride) {
    store<Bin>(bin, <Bin>load<u32>(table + 4 * <u32>load<Code>(at)));
  }
}

function translateTo<Bin>(to: u32, stride: u32, codes: u32, codeWidth: u32, table: u32, rows: u32): void {
  if (codeWidth === 1) translate<u8, Bin>(to, stride, codes, table, rows);
  else if (codeWidth === 2) translate<u16, Bin>(to, stride, codes, table, rows);
  else translate<u32, Bin>(to, stride, codes, table, rows);
}

// Writes table[codes[i]], for a table of u32, as `width` bytes at `to` + stride * i.
export function lookUpBins(to: u32, stride: u32, width: u32, codes: u32, codeWidth: u32, table: u32, rows: u32): void {
  if (width === 1) translateTo<u8>(to, stride, codes, codeWidth, table, rows);
  else if (width === 2) translateTo<u16>(to, stride, codes, codeWidth, table, rows);
  else translateTo<u32>(to, stride, codes, codeWidth, table, rows);
}

// `at` is the last threshold that is known to be below the value.
function stepUp(at: u32, step: u32, value: f64): u32 {
  return select<u32>(at + step, at, load<f64>(at + step) < value);
}

function binAt(at: u32, thresholds: u32, value: f64, nullBin: u32): u32 {
  return select<u32>((at + 8 - thresholds) >> 3, nullBin, !Number.isNaN(value));
}

// For each f64 value, a u32: how many of the rising `thresholds` are below it, or for NaN `nullBin`. They are padded with
// infinities to `size` - 1, where `size` is a power of two. Values go four at a time, to wait for their loads together.
export function findBins(to: u32, values: u32, count: u32, thresholds: u32, size: u32, nullBin: u32): void {
  for (let i: u32 = 0; i < count; i += 4) {
    const a = load<f64>(values + 8 * i);
    const b = load<f64>(values + 8 * i, 8);
    const c = load<f64>(values + 8 * i, 16);
    const d = load<f64>(values + 8 * i, 24);
    let atA = thresholds - 8;
    let atB = thresholds - 8;
    let atC = thresholds - 8;
    let atD = thresholds - 8;
    for (let step = 4 * size; step >= 8; step >>= 1) {
      atA = inline.always(stepUp(atA, step, a));
      atB = inline.always(stepUp(atB, step, b));
      atC = inline.always(stepUp(atC, step, c));
      atD = inline.always(stepUp(atD, step, d));
    }
    store<u32>(to + 4 * i, inline.always(binAt(atA, thresholds, a, nullBin)));
    store<u32>(to + 4 * i, inline.always(binAt(atB, thresholds, b, nullBin)), 4);
    store<u32>(to + 4 * i, inline.always(binAt(atC, thresholds, c, nullBin)), 8);
    store<u32>(to + 4 * i, inline.always(binAt(atD, thresholds, d, nullBin)), 12);
  }
}

// Lists every row `times` times, with its u8 of `classes` unless that is 0. It writes up to three entries more.
export function listRows(list: u32, classes: u32, times: u32, rows: u32): void {
  let entries = i32x4.add(i32x4(0, 1, 2, 3), i32x4.splat(times << 16));
  for (let row: u32 = 0; row < rows; row += 4) {
    let filled = entries;
    if (classes) {
      const own = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_splat(classes + row)));
      filled = v128.or(filled, i32x4.shl(own, 24));
    }
    v128.store(list + 4 * row, filled);
    entries = i32x4.add(entries, i32x4.splat(4));
  }
}
