// Loops over a column's codes that run on every row before any learner sees it.

function countAs<Code>(counts: u32, codes: u32, roles: u32, rows: u32): void {
  for (let row: u32 = 0; row < rows; row++) {
    // Neighbouring rows often share a code, so they count in different lanes rather than wait for each other.
    const cell = counts + 16 * <u32>load<Code>(codes + row * <u32>sizeof<Code>()) + 4 * (row & 3);
    store<u32>(cell, load<u32>(cell) + <u32>(load<u8>(roles + row) === 0));
  }
}

// Adds 1 to one of a code's four u32 `counts` for each row whose u8 role is 0. Codes are `width` bytes.
export function countCodes(counts: u32, codes: u32, width: u32, roles: u32, rows: u32): void {
  if (width === 1) countAs<u8>(counts, codes, roles, rows);
  else if (width === 2) countAs<u16>(counts, codes, roles, rows);
  else countAs<u32>(counts, codes, roles, rows);
}

// Numbers 16-byte keys through an open-addressed table of `mask` + 1 u32 slots, each the address of a
// key in the list at `known`, or 0. A key's code is its position in that list, which has `size` keys and
// room for `room`. Writes a u32 code for each key, and stops early if a new key finds no room.
// Returns the number of keys coded, and leaves the list's new size at `sizeAt`.
export function codeKeys(
  keys: u32,
  count: u32,
  codes: u32,
  slots: u32,
  mask: u32,
  known: u32,
  room: u32,
  sizeAt: u32,
): u32 {
  let size = load<u32>(sizeAt);
  let i: u32 = 0;
  for (; i < count; i++) {
    const at = keys + 16 * i;
    const key = v128.load(at);
    const mixed = (load<u64>(at) ^ (load<u64>(at, 8) * 0x2545f491)) * 0x1c1b3c6d297a2d;
    let slot = <u32>(((mixed ^ (mixed >> 32)) * 0x1f0aaad735a2d9) >> 32) & mask;
    let found = load<u32>(slots + 4 * slot);
    while (found !== 0 && v128.any_true(v128.xor(v128.load(found), key))) {
      slot = (slot + 1) & mask;
      found = load<u32>(slots + 4 * slot);
    }
    if (found === 0) {
      if (size === room) break;
      found = known + 16 * size++;
      v128.store(found, key);
      store<u32>(slots + 4 * slot, found);
    }
    store<u32>(codes + 4 * i, (found - known) >> 4);
  }
  store<u32>(sizeAt, size);
  return i;
}

// Widens 8-byte keys to 16, with zeros.
export function widenKeys(wide: u32, narrow: u32, count: u32): void {
  for (let i: u32 = 0; i < count; i++) v128.store(wide + 16 * i, v128.load64_zero(narrow + 8 * i));
}

function selectAs<Code>(to: u32, rows: u32, count: u32, codes: u32, numbers: u32, entries: u32): u32 {
  let size: u32 = 0;
  for (let at = rows, next = to; at < rows + 4 * count; at += 4, next += <u32>sizeof<Code>()) {
    const code = <u32>load<Code>(codes + load<u32>(at) * <u32>sizeof<Code>());
    let number = load<u32>(numbers + 4 * code);
    if (number === 0) {
      store<u32>(entries + 4 * size, code);
      number = ++size;
      store<u32>(numbers + 4 * code, number);
    }
    store<Code>(next, <Code>(number - 1));
  }
  return size;
}

// Writes the codes of some u32 `rows`, numbered anew as they first appear, and lists as u32 `entries` the old code of each
// new one. Returns their number. Codes are `width` bytes, and `numbers` is a u32 of zero for each old one.
export function selectCodes(to: u32, rows: u32, count: u32, codes: u32, width: u32, numbers: u32, entries: u32): u32 {
  if (width === 1) return selectAs<u8>(to, rows, count, codes, numbers, entries);
  if (width === 2) return selectAs<u16>(to, rows, count, codes, numbers, entries);
  return selectAs<u32>(to, rows, count, codes, numbers, entries);
}
