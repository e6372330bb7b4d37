/** Lists of bins, which a search makes by the million and drops at once. They come from one array, and cost no garbage. */

/** `bins` from `start` up to `end`. */
export interface BinList {
  readonly bins: Int32Array;
  readonly start: number;
  readonly end: number;
}

export class BinLists {
  #bins = new Int32Array(1024);
  #used = 0;

  /** Lists made before this are written over. */
  clear(): void {
    this.#used = 0;
  }

  /** With whatever it held before. */
  make(length: number): BinList {
    if (this.#used + length > this.#bins.length) {
      this.#bins = new Int32Array(2 * (this.#used + length));
      this.#used = 0;
    }
    this.#used += length;
    return { bins: this.#bins, start: this.#used - length, end: this.#used };
  }

  of(...parts: readonly (readonly number[] | Int32Array)[]): BinList {
    const list = this.make(parts.reduce((length, part) => length + part.length, 0));
    let at = list.start;
    for (const part of parts) for (let i = 0; i < part.length; i++) list.bins[at++] = part[i];
    return list;
  }
}

export function firstOf({ bins, start }: BinList, count: number): BinList {
  return { bins, start, end: start + count };
}

export function viewOf({ bins, start, end }: BinList): Int32Array {
  return bins.subarray(start, end);
}
