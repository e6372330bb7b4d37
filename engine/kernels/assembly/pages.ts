// What Parquet's pages are packed with. Each function may read and write 32 bytes past the ends that it is given.

// Where `varint` stopped.
let next: u32 = 0;

function varint(start: u32): u32 {
  let value: u32 = 0;
  next = start;
  for (let shift: u32 = 0; shift < 35; shift += 7) {
    const byte = <u32>load<u8>(next++);
    value |= (byte & 127) << shift;
    if (byte < 128) break;
  }
  return value;
}

// Whether the bytes from `start` to `end` are a block of Snappy that gives exactly `size` bytes.
export function fromSnappy(out: u32, size: u32, start: u32, end: u32): bool {
  if (varint(start) !== size) return false;
  let to = out;
  let at = next;
  while (at < end) {
    const tag = <u32>load<u8>(at);
    const after = load<u32>(at, 1);
    let length = (tag >> 2) + 1;
    if ((tag & 3) === 0) {
      const more = length > 60 ? length - 60 : 0;
      if (more) length = (after & (<u32>-1 >> (32 - 8 * more))) + 1;
      at += 1 + more;
      if (at > end || length - 1 >= end - at || length > out + size - to) return false;
      if (length > 16) memory.copy(to, at, length);
      else v128.store(to, v128.load(at));
      at += length;
    } else {
      const back = (tag & 3) === 1 ? ((tag >> 5) << 8) | (after & 255) : (tag & 3) === 2 ? after & 65535 : after;
      if ((tag & 3) === 1) length = 4 + ((tag >> 2) & 7);
      at += 1 + (1 << ((tag & 3) - 1));
      if (back - 1 >= to - out || length > out + size - to) return false;
      if (back >= 8) for (let i: u32 = 0; i < length; i += 8) store<u64>(to + i, load<u64>(to + i - back));
      else for (let i: u32 = 0; i < length; i++) store<u8>(to + i, load<u8>(to + i - back));
    }
    to += length;
  }
  return at === end && to === out + size;
}

// The largest that `fromRuns` wrote, and their sum.
let largest: u32 = 0;
let sum: u32 = 0;

// Writes `count` u32, each `offset` more than a number of `width` bits in runs that are repeats or are packed.
// Returns whether the runs have so many.
export function fromRuns(out: u32, count: u32, offset: u32, width: u32, start: u32, end: u32): bool {
  const mask = <u32>(((<u64>1) << width) - 1);
  let most: u32 = 0;
  let all: u32 = 0;
  let at = start;
  for (let to = out, left = count; left > 0; ) {
    if (at >= end) return false;
    const header = varint(at);
    const isPacked = (header & 1) === 1;
    const length = <u32>min<u64>(left, (<u64>(header >> 1)) << (isPacked ? 3 : 0));
    const bytes = isPacked ? (<u64>length * width + 7) >> 3 : <u64>((width + 7) >> 3);
    if (<u64>next + bytes > <u64>end) return false;
    const first = next;
    const last = to + 4 * length;
    if (isPacked) {
      for (let bit: u64 = 0; to < last; to += 4, bit += width) {
        const value = <u32>(load<u64>(first + <u32>(bit >> 3)) >> (bit & 7)) & mask;
        store<u32>(to, offset + value);
        most = max<u32>(most, value);
        all += value;
      }
    } else if (length > 0) {
      const value = load<u32>(first) & <u32>(((<u64>1) << (8 * bytes)) - 1);
      for (const four = i32x4.splat(offset + value); to < last; to += 16) v128.store(to, four);
      most = max<u32>(most, value);
      all += length * value;
    }
    to = last;
    left -= length;
    at = first + <u32>bytes;
  }
  largest = most;
  sum = all;
  return true;
}

export function largestInRuns(): f64 {
  return <f64>largest;
}

export function sumOfRuns(): f64 {
  return <f64>sum;
}
