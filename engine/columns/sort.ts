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

/** By rising `keys[item]`. Items of equal keys keep their order. */
export function sortedBy(items: readonly number[], keys: Float64Array): number[] {
  let from = items.slice();
  let to = items.slice();
  for (let run = 1; run < items.length; run *= 2) {
    for (let start = 0; start < items.length; start += 2 * run) {
      const middle = Math.min(start + run, items.length);
      const end = Math.min(middle + run, items.length);
      let at = start;
      let left = start;
      let right = middle;
      // With no branch on the keys, which could not be predicted.
      while (left < middle && right < end) {
        const isRight = +(keys[from[right]] < keys[from[left]]);
        to[at++] = from[left + isRight * (right - left)];
        right += isRight;
        left += 1 - isRight;
      }
      while (left < middle) to[at++] = from[left++];
      while (right < end) to[at++] = from[right++];
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  return from;
}
