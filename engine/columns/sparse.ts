/** Numeric features of which a row has few that are not zero, stored row by row. */

/** Row i has `values[at]` for feature `features[at]`, from `starts[i]` up to `starts[i + 1]`. The rest are zero. */
export interface SparseRows {
  readonly starts: Uint32Array;
  readonly features: Uint32Array;
  readonly values: Float64Array;
}

const MOST_EXPECTED = 1 << 22;

/** Builds rows whose features are in rising order, whatever order they are added in. */
export class SparseBuilder {
  readonly #starts = [0];
  #features: Uint32Array;
  #values: Float64Array;
  #size = 0;
  #isSorted = true;

  constructor(expectedValues = 1 << 16) {
    this.#features = new Uint32Array(expectedValues);
    this.#values = new Float64Array(expectedValues);
  }

  /** A row may have a feature only once. */
  add(feature: number, value: number): void {
    if (value === 0) return;
    if (this.#size === this.#values.length) this.#resize(2 * this.#size + 1);
    const isFirst = this.#size === this.#starts[this.#starts.length - 1];
    this.#isSorted &&= isFirst || feature > this.#features[this.#size - 1];
    this.#features[this.#size] = feature;
    this.#values[this.#size++] = value;
  }

  endRow(): void {
    if (!this.#isSorted) this.#sortRow(this.#starts[this.#starts.length - 1]);
    this.#isSorted = true;
    this.#starts.push(this.#size);
  }

  /** Makes room for so many rows, if they are like those so far. */
  expect(rows: number): void {
    const values = Math.ceil((1.04 * this.#size * rows) / (this.#starts.length - 1));
    this.#resize(Math.min(values, MOST_EXPECTED));
  }

  finish(): SparseRows {
    // A little room to spare costs less than a copy.
    const cut = this.#values.length > 1.125 * this.#size ? "slice" : "subarray";
    const [features, values] = [this.#features[cut](0, this.#size), this.#values[cut](0, this.#size)];
    return { starts: Uint32Array.from(this.#starts), features, values };
  }

  #resize(length: number): void {
    if (length <= this.#values.length) return;
    const [features, values] = [new Uint32Array(length), new Float64Array(length)];
    features.set(this.#features);
    values.set(this.#values);
    [this.#features, this.#values] = [features, values];
  }

  #sortRow(start: number): void {
    const features = this.#features.subarray(start, this.#size);
    const pairs = Array.from(features, (feature, at) => [feature, this.#values[start + at]]);
    for (const [at, [feature, value]] of pairs.sort(([a], [b]) => a - b).entries()) {
      features[at] = feature;
      this.#values[start + at] = value;
    }
  }
}

/** @param added More features, each with a value for each of the selected rows. */
export function selectSparse(
  sparse: SparseRows,
  rows: Uint32Array,
  added: readonly { feature: number; values: Float64Array }[],
): SparseRows {
  const { starts, features, values } = sparse;
  if (rows.length === starts.length - 1 && added.length === 0 && rows.every((row, at) => row === at)) return sparse;
  const builder = new SparseBuilder(rows.reduce((size, row) => size + starts[row + 1] - starts[row] + added.length, 0));
  for (let i = 0; i < rows.length; i++) {
    let at = starts[rows[i]];
    const copyBelow = (limit: number): void => {
      for (const end = starts[rows[i] + 1]; at < end && features[at] < limit; at++) {
        builder.add(features[at], values[at]);
      }
    };
    for (const other of added) {
      copyBelow(other.feature);
      builder.add(other.feature, other.values[i]);
    }
    copyBelow(Infinity);
    builder.endRow();
  }
  return builder.finish();
}
