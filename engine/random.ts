/** All randomness is a hash of a seed and a position, so any worker can draw any row's numbers, in any order. */

/** Scrambles 32 bits. The kernels' `mixLanes` is the same function. */
export function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return bits ^ (bits >>> 16);
}

/** Uses of one seed that must be independent of each other. Changing a value changes users' models. */
const STREAMS = {
  split: 0,
  bins: 0x1b873593,
  bags: 0x3c6ef372,
  features: 0x510e527f,
  folds: 0x1f83d9ab,
  weights: 0x5be0cd19,
  groups: 0x428a2f98,
  sample: 0x71374491,
  thresholds: 0x59f111f1,
  trials: 0x3956c25b,
};

/** 32 bits for each position. Two keyed rounds, so that no seed's draws are another's in a shifted order. */
export function bitsFor(seed: number, stream: keyof typeof STREAMS): (position: number) => number {
  const inner = mix(mix(Math.floor(seed / 2 ** 32) ^ STREAMS[stream]) ^ seed ^ 0x9e3779b9);
  const outer = mix(inner + 0x632be5ab);
  return (position) => mix(mix(position ^ inner) + outer + Math.imul(position / 2 ** 32, 0x85ebca6b));
}

/** The bits as a number in [0, 1). */
export function toFraction(bits: number): number {
  return (bits >>> 0) / 2 ** 32;
}

/** Where each of `count` positions goes in a shuffle of them: a Feistel network on a square, again until it lands inside. */
export function shuffleOf(count: number, key: number): (position: number) => number {
  const side = Math.ceil(Math.sqrt(count));
  return (position) => {
    let at = position;
    do {
      let high = Math.floor(at / side);
      let low = at % side;
      for (let round = 0; round < 6; round++) {
        const next = (high + (mix(low + mix(key + round)) >>> 1)) % side;
        high = low;
        low = next;
      }
      at = high * side + low;
    } while (at >= count);
    return at;
  };
}
