// Splits delimited text. Positions are u32 addresses in the text. A cell is all the bytes between two of them, with its
// quotes and any CR, and a column's cells are a stride of positions apart.

const LF: u8 = 10;
export const CR: u8 = 13;
export const QUOTE: u8 = 34;

const PREFIX_MASKS = memory.data<i64>([-1, -1, 0, 0]);

function bitsOf(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = <u32>i8x16.bitmask(a) | ((<u32>i8x16.bitmask(b)) << 16);
  const high = <u32>i8x16.bitmask(c) | ((<u32>i8x16.bitmask(d)) << 16);
  return <u64>low | ((<u64>high) << 32);
}

// One bit for each of 64 bytes, set where the byte is `wanted`.
function matches(at: u32, wanted: v128): u64 {
  const a = i8x16.eq(v128.load(at), wanted);
  const b = i8x16.eq(v128.load(at, 16), wanted);
  return inline.always(bitsOf(a, b, i8x16.eq(v128.load(at, 32), wanted), i8x16.eq(v128.load(at, 48), wanted)));
}

// Each bit becomes the parity of those up to it.
function parities(bits: u64): u64 {
  let odd = bits ^ (bits << 1);
  odd ^= odd << 2;
  odd ^= odd << 4;
  odd ^= odd << 8;
  odd ^= odd << 16;
  return odd ^ (odd << 32);
}

// Finds where every cell ends: `ends` gets the position before the text, then that of each delimiter and LF outside quotes.
// The text must have 64 zero bytes after it. `ends` needs room for 64 more than it has bytes.
//
// Returns the number of rows that end in the text, or 0 if it is irregular: it has a quote that neither opens nor closes a
// cell nor is doubled, a CR outside quotes that is not part of a CRLF, or a line of other than `columns` cells.
export function findCells(text: u32, length: u32, delimiter: u32, columns: u32, ends: u32): u32 {
  const delimiters = i8x16.splat(<i8>delimiter);
  const lineFeeds = i8x16.splat(LF);
  const returns = i8x16.splat(CR);
  const quotes = i8x16.splat(QUOTE);
  store<u32>(ends, text - 1);
  let next = ends + 4;
  let rows: u32 = 0;
  // Of the byte before these 64. `wasInside` has all its bits alike.
  let wasReturn: u64 = 0;
  let wasClosing: u64 = 0;
  let wasInside: u64 = 0;
  let mayOpen: u64 = 1;
  for (let at = text; at < text + length; at += 64) {
    let lineBits = inline.always(matches(at, lineFeeds));
    let returnBits = inline.always(matches(at, returns));
    let bits = lineBits | inline.always(matches(at, delimiters));
    const quoteBits = inline.always(matches(at, quotes));
    // A doubled quote closes its cell and opens it again.
    const edges = bits | quoteBits;
    if (quoteBits | wasInside | wasClosing) {
      const inside = inline.always(parities(quoteBits)) ^ wasInside;
      const closing = quoteBits & ~inside;
      if (quoteBits & inside & ~((edges << 1) | mayOpen)) return 0;
      if (((closing << 1) | wasClosing) & ~(edges | returnBits)) return 0;
      wasClosing = closing >> 63;
      wasInside = <i64>inside >> 63;
      lineBits &= ~inside;
      returnBits &= ~inside;
      bits &= ~inside;
    }
    if (((returnBits << 1) | wasReturn) & ~lineBits) return 0;
    wasReturn = returnBits >> 63;
    mayOpen = edges >> 63;
    rows += <u32>popcnt(lineBits);
    const end = next + 4 * <u32>popcnt(bits);
    // Writing up to seven positions too many is cheaper than a branch on each.
    for (; next < end; next += 32) {
      bits = inline.always(takeFour(bits, at, next));
      bits = inline.always(takeFour(bits, at, next + 16));
    }
    next = end;
  }
  if (<u64>(next - ends - 4) < 4 * <u64>rows * <u64>columns) return 0;
  for (let row: u32 = 1; row <= rows; row++) if (load<u8>(load<u32>(ends + 4 * columns * row)) !== LF) return 0;
  return rows;
}

// Writes the positions of the four lowest bits, and returns the rest.
function takeFour(first: u64, base: u32, to: u32): u64 {
  const second = first & (first - 1);
  const third = second & (second - 1);
  const fourth = third & (third - 1);
  store<u32>(to, base + <u32>ctz(first));
  store<u32>(to, base + <u32>ctz(second), 4);
  store<u32>(to, base + <u32>ctz(third), 8);
  store<u32>(to, base + <u32>ctz(fourth), 12);
  return fourth & (fourth - 1);
}

// Copies one column's cells in the four-word form of columns/text-coder.ts, and returns the length of the longest.
// Only the length means anything in a cell of more than 12 bytes.
export function copyCells(ends: u32, stride: u32, rows: u32, cells: u32): u32 {
  let longest: u32 = 0;
  for (let at = ends, to = cells; to < cells + 16 * rows; at += 4 * stride, to += 16) {
    const start = load<u32>(at) + 1;
    const length = load<u32>(at, 4) - start;
    const kept = v128.and(v128.load(start - 4), v128.load(PREFIX_MASKS + 12 - min<u32>(length, 12)));
    v128.store(to, i32x4.replace_lane(kept, 0, length));
    longest = max<u32>(longest, length);
  }
  return longest;
}
