// A block of rows as trees see it, and lists of its rows.
//
// A list's entry is a u32: the row in the block (16 bits), its times in the bag (8), and its class (8).
// A column is five i32:
//   offset, width, the bin that all its rows are in (as in a file for each year) or else -1, its bins, its absent bin
// A dense column has `width` bytes for each row, from `bins` + offset.
// In a sparse block every width is 0. It has u32 starts at `bins`, in bytes from there, and then each row's cells in rising
// order. A cell is a u32: its column's offset, plus the bin. A row that has none for a column is in the absent bin.

export const COLUMN_BYTES: u32 = 20;

export function rowAt(entry: u32): u32 {
  return <u32>load<u16>(entry);
}

// For each 4-bit mask, the shuffle that moves the marked lanes to the front.
const PACKINGS = memory.data(256, 16);
for (let mask = 0; mask < 16; mask++) {
  for (let lane = 0, to = 0; lane < 4; lane++) {
    if ((mask >> lane) & 1) store<u32>(PACKINGS + 16 * mask + 4 * to++, 0x03020100 + 0x04040404 * lane);
  }
}

export function markedLanes(entries: v128, mask: u32): v128 {
  return i8x16.swizzle(entries, v128.load(PACKINGS + 16 * mask));
}

export function sparseBin(bins: u32, column: u32, row: u32): u32 {
  const first = load<u32>(column);
  const count = load<u32>(column, 12);
  let cell = bins + load<u32>(bins + 4 * row);
  let left = (bins + load<u32>(bins + 4 * row, 4) - cell) >> 2;
  const hasAny = left > 0;
  // To the last cell below the column's end, or else the first.
  for (; left > 1; left -= left >> 1) {
    const half = left >> 1;
    cell += (4 * half) & -(<i32>(load<u32>(cell + 4 * half) < first + count));
  }
  const bin = load<u32>(cell) - first;
  return select<u32>(bin, load<u32>(column, 16), hasAny && bin < count);
}
