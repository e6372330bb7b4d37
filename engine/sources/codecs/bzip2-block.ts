/** One block of bzip2: Huffman codes, then move-to-front with runs of zeros, then the Burrows-Wheeler transform. */

const LONGEST_CODE = 20;
/** Codes of up to this many bits, which are nearly all, take one look-up. */
const QUICK_BITS = 10;
/** The code may change after each group of symbols. */
const GROUP = 50;
/** Lets a whole group be read before the end is checked. */
const PADDING = Buffer.alloc((GROUP * LONGEST_CODE) / 8 + 8);
const LANES = 16;
const SPACING = 256;

const damaged = (): Error => new Error("a bzip2 block is damaged");

/** Bits, highest first. */
export class Bits {
  readonly view: DataView;
  readonly #bytes: Buffer;

  constructor(
    parts: readonly Buffer[],
    public position = 0,
  ) {
    const padded = Buffer.concat([...parts, PADDING]);
    this.view = new DataView(padded.buffer, padded.byteOffset, padded.length);
    this.#bytes = padded.subarray(0, -PADDING.length);
  }

  /** At most 24. */
  read(count: number): number {
    const window = this.view.getInt32(this.position >>> 3) << (this.position & 7);
    this.moveTo(this.position + count);
    return count === 0 ? 0 : window >>> (32 - count);
  }

  moveTo(position: number): void {
    this.position = position;
    if (this.isOverrun()) throw new Error("a bzip2 stream is cut short");
  }

  isOverrun(): boolean {
    return this.position > 8 * this.#bytes.length;
  }

  /** From the byte that holds the next bit. */
  rest(): Buffer {
    return this.#bytes.subarray(this.position >>> 3);
  }
}

/** A canonical Huffman code. Its entries are `symbol << 5 | length`. */
class Code {
  /** By the next QUICK_BITS, or 0 for a longer code. */
  readonly quick = new Uint16Array(1 << QUICK_BITS);
  /** The longer codes in rising order, each with the first LONGEST_CODE bits that are past it. */
  readonly #long: { entry: number; end: number }[] = [];

  constructor(bits: Bits, symbols: number) {
    const entries: number[] = [];
    for (let symbol = 0, length = bits.read(5); symbol < symbols; symbol++) {
      while (bits.read(1)) length += bits.read(1) ? -1 : 1;
      if (length < 1 || length > LONGEST_CODE) throw damaged();
      entries.push((symbol << 5) | length);
    }
    const spare = LONGEST_CODE - QUICK_BITS;
    let end = 0;
    for (const entry of entries.sort((a, b) => (a & 31) - (b & 31))) {
      const start = end;
      end += 1 << (LONGEST_CODE - (entry & 31));
      if ((entry & 31) <= QUICK_BITS) this.quick.fill(entry, start >> spare, end >> spare);
      else this.#long.push({ entry, end });
    }
  }

  /** Or 0, if no code starts the window. */
  slow(window: number): number {
    const next = window >>> (32 - LONGEST_CODE);
    for (const { entry, end } of this.#long) if (next < end) return entry;
    return 0;
  }
}

export class BlockDecoder {
  /** The last column of the sorted rotations in the low 8 bits, and then in the others the row that follows each. */
  #rows = new Uint32Array(0);
  #text = new Uint8Array(0);
  /** Large enough for one lane to do all the work. Seldom is much more than a sixteenth of it touched. */
  #trail = new Uint8Array(0);

  /** The block's bytes with their runs still coded, valid until the next call. */
  decode(bits: Bits, capacity: number): Uint8Array {
    if (this.#rows.length < capacity) {
      this.#rows = new Uint32Array(capacity);
      this.#text = new Uint8Array(capacity);
      this.#trail = new Uint8Array(LANES * capacity);
    }
    if (bits.read(1)) throw new Error("a bzip2 block is randomised, as none has been since bzip2 0.9.5");
    const origin = bits.read(24);
    const used = readUsedBytes(bits);
    const counts = new Int32Array(256);
    const length = readSymbols(bits, readCodes(bits, used.length + 2), used, this.#rows.subarray(0, capacity), counts);
    if (origin >= length) throw damaged();
    link(this.#rows, length, counts);
    return follow(this.#rows, this.#rows[origin] >>> 8, this.#text.subarray(0, length), this.#trail);
  }
}

function readUsedBytes(bits: Bits): Uint8Array {
  const ranges = bits.read(16);
  const used: number[] = [];
  for (let range = 0; range < 16; range++) {
    if (!(ranges & (0x8000 >> range))) continue;
    for (let byte = 16 * range; byte < 16 * (range + 1); byte++) if (bits.read(1)) used.push(byte);
  }
  if (used.length === 0) throw damaged();
  return Uint8Array.from(used);
}

/** The code of each group. */
function readCodes(bits: Bits, symbols: number): Code[] {
  const [count, groups] = [bits.read(3), bits.read(15)];
  if (count < 2 || count > 6) throw damaged();
  const recent = [0, 1, 2, 3, 4, 5];
  const selectors = new Uint8Array(groups);
  for (let group = 0; group < groups; group++) {
    let place = 0;
    while (bits.read(1)) if (++place === count) throw damaged();
    selectors[group] = recent[place];
    for (; place > 0; place--) recent[place] = recent[place - 1];
    recent[0] = selectors[group];
  }
  const codes = Array.from({ length: count }, () => new Code(bits, symbols));
  return Array.from(selectors, (selector) => codes[selector]);
}

/** Fills the last column and the count of each byte, and returns the column's length. */
function readSymbols(bits: Bits, codes: Code[], recent: Uint8Array, column: Uint32Array, counts: Int32Array): number {
  const { view } = bits;
  const endOfBlock = recent.length + 1;
  let length = 0;
  // Symbols 0 and 1 are the digits 1 and 2, lowest first, of how often the latest byte repeats.
  let digit = 0;
  for (const code of codes) {
    const { quick } = code;
    let position = bits.position;
    for (let left = GROUP; left > 0; left--) {
      const window = view.getInt32(position >>> 3) << (position & 7);
      const entry = quick[window >>> (32 - QUICK_BITS)] || code.slow(window);
      const symbol = entry >> 5;
      position += entry & 31;
      if (symbol === endOfBlock) {
        bits.moveTo(position);
        return length;
      }
      let repeats = 1;
      if (symbol < 2) {
        repeats = (symbol + 1) << digit++;
      } else {
        const moved = recent[symbol - 1];
        for (let place = symbol - 1; place > 0; place--) recent[place] = recent[place - 1];
        recent[0] = moved;
        digit = 0;
      }
      if (entry === 0 || length + repeats > column.length) {
        bits.moveTo(position + LONGEST_CODE);
        throw damaged();
      }
      const byte = recent[0];
      counts[byte] += repeats;
      for (; repeats > 0; repeats--) column[length++] = byte;
    }
    bits.moveTo(position);
  }
  throw damaged();
}

function link(rows: Uint32Array, length: number, counts: Int32Array): void {
  const next = new Int32Array(256);
  for (let byte = 1; byte < 256; byte++) next[byte] = next[byte - 1] + counts[byte - 1];
  for (let row = 0; row < length; row++) rows[next[rows[row] & 0xff]++] |= row << 8;
}

/**
 * The text is a chain through the rows, and each step would wait for memory. So the chain is cut at every SPACING-th row,
 * LANES of its pieces are walked in turn, which lets their reads overlap, and the pieces are then put in order.
 * @param trail Takes the byte of each turn.
 */
function follow(rows: Uint32Array, first: number, text: Uint8Array, trail: Uint8Array): Uint8Array {
  const phase = first % SPACING;
  const pieces = Math.ceil((text.length - phase) / SPACING);
  const [firstTurn, lastTurn, nextPiece] = [0, 1, 2].map(() => new Int32Array(pieces));
  const [rowIn, pieceIn] = [new Int32Array(LANES).fill(-1), new Int32Array(LANES)];
  for (let turn = 0, started = 0, ended = 0; ended < pieces; turn++) {
    const lane = turn % LANES;
    if (rowIn[lane] < 0) {
      if (started === pieces) continue;
      rowIn[lane] = started * SPACING + phase;
      firstTurn[started] = turn;
      pieceIn[lane] = started++;
    }
    const entry = rows[rowIn[lane]];
    const next = entry >>> 8;
    trail[turn] = entry;
    rowIn[lane] = next;
    if (next % SPACING !== phase) continue;
    lastTurn[pieceIn[lane]] = turn;
    nextPiece[pieceIn[lane]] = (next - phase) / SPACING;
    rowIn[lane] = -1;
    ended++;
  }
  // The chain of a text that repeats itself is shorter than the text, and is gone round again.
  for (let at = 0, piece = (first - phase) / SPACING; at < text.length; piece = nextPiece[piece]) {
    const last = lastTurn[piece];
    for (let turn = firstTurn[piece]; turn <= last && at < text.length; turn += LANES) text[at++] = trail[turn];
  }
  return text;
}
