/** Seeded draws made only of exact arithmetic, so that generated data is the same on every machine. */

export type Random = () => number;

export function seeded(seed: number): Random {
  let state = Math.imul(seed, 0x2c1b3c6d) | 0;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x7feb352d);
    bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** Bell-shaped, with mean 0 and variance 1. */
export function bell(random: Random): number {
  return (random() + random() + random() - 1.5) * 2;
}

export function below(random: Random, limit: number): number {
  return Math.floor(random() * limit);
}

/** Poisson's, for a small mean. */
export function countAbout(random: Random, mean: number): number {
  let count = 0;
  for (let product = random(); product > Math.exp(-mean); product *= random()) count++;
  return count;
}
