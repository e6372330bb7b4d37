/** Sorts that are several times as fast as the built-in ones, which call a function for each comparison. */

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** Of a double's high word: 32 bits that, without a sign, are in the order of the values. */
export function keyOfHighWord(word: number): number {
  return word ^ ((word >> 31) | (1 << 31));
}

/** In rising order, and without the nulls. */
export function sortedNumbers(values: Float64Array): Float64Array {
  let [from, to, size] = [new Float64Array(values.length), new Float64Array(values.length), 0];
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) from[size++] = values[at];
  if (size < DIGITS) return from.subarray(0, size).sort();
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    moveByDigit(from.subarray(0, size), to, shift);
    [from, to] = [to, from];
  }
  // That leaves runs of values which share their high word.
  const words = new Int32Array(from.buffer);
  for (let start = 0, end = 1, isSorted = true; start < size; end++) {
    if (end < size && words[2 * end + 1] === words[2 * start + 1]) {
      isSorted &&= from[end - 1] <= from[end];
      continue;
    }
    if (!isSorted) from.subarray(start, end).sort();
    start = end;
    isSorted = true;
  }
  return from.subarray(0, size);
}

function moveByDigit(from: Float64Array, to: Float64Array, shift: number): void {
  const [words, starts] = [new Int32Array(from.buffer), new Int32Array(DIGITS + 1)];
  for (let at = 0; at < from.length; at++) starts[1 + ((keyOfHighWord(words[2 * at + 1]) >>> shift) & (DIGITS - 1))]++;
  for (let digit = 1; digit < DIGITS; digit++) starts[digit] += starts[digit - 1];
  for (let at = 0; at < from.length; at++)
    to[starts[(keyOfHighWord(words[2 * at + 1]) >>> shift) & (DIGITS - 1)]++] = from[at];
}

/**
 * Sorts `count` items from `first` by rising `keys[item]`. Items of equal keys keep their order. It writes over as many
 * items after them, and returns which of the two places the sorted ones start at.
 */
export function sortBy(items: Int32Array, first: number, count: number, keys: Float64Array): number {
  let from = first;
  let to = first + count;
  for (let run = 1; run < count; run *= 2) {
    for (let start = 0; start < count; start += 2 * run) {
      const middle = from + Math.min(start + run, count);
      const end = from + Math.min(start + 2 * run, count);
      let at = to + start;
      let left = from + start;
      let right = middle;
      // With no branch on the keys, which could not be predicted.
      while (left < middle && right < end) {
        const low = items[left];
        const high = items[right];
        const isRight = +(keys[high] < keys[low]);
        items[at++] = low ^ ((low ^ high) & -isRight);
        right += isRight;
        left += 1 - isRight;
      }
      while (left < middle) items[at++] = items[left++];
      while (right < end) items[at++] = items[right++];
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  return from;
}
