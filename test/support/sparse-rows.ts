/** Generated rows that are mostly zeros. */
import { bell, below, seeded } from "./random.ts";

const WIDTH = 300;

/** f1 is never zero and has a large offset, f2 is never set, and the rest are mostly zero. */
export function sparseRows(count: number, seed = 1) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => {
    const row = Object.fromEntries(Array.from({ length: WIDTH }, (_, at) => [`f${at + 1}`, 0]));
    for (let draw = 0; draw < 25; draw++) row[`f${5 + below(random, WIDTH - 4)}`] = Number(bell(random).toFixed(3));
    Object.assign(row, { f1: 1e7 + below(random, 50), f3: below(random, 3), f4: below(random, 4) });
    const margin = (row.f1 - 1e7) / 25 - row.f3 + row.f7 - row.f9 + 2 * bell(random);
    return { label: Number(margin > 0) + Number(margin > 2), ...row };
  });
}

export function toLibsvm(rows, order = (pairs: string[]) => pairs): string {
  const pairsOf = (row) => Object.entries(row).flatMap(([name, value]) => (value ? `${name.slice(1)}:${value}` : []));
  return rows.map(({ label, ...row }) => `${[label, ...order(pairsOf(row))].join(" ")}\n`).join("");
}

export const withTwoClasses = (rows) => rows.map((row) => ({ ...row, label: Math.min(1, row.label) }));
