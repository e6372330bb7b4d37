/** Small generated tables. */
import { bell, below, seeded } from "./random.ts";

export type Row = Record<string, string | number | boolean | null>;

export function toCsv(rows: Row[], delimiter = ","): string {
  const needsQuotes = (value) => typeof value === "string" && (/["\r\n]/.test(value) || value.includes(delimiter));
  const cell = (value) => (needsQuotes(value) ? `"${value.replaceAll('"', '""')}"` : (value ?? ""));
  return [Object.keys(rows[0]), ...rows.map(Object.values)]
    .map((cells) => `${cells.map(cell).join(delimiter)}\n`)
    .join("");
}

export const CITIES = ["Oslo", "Zürich", "San Luis Obispo County", "Lima"];

/** A continuous column, a count, a text column, a numeric code, and a label `y` that depends on them all. */
export function people(count: number, seed = 1, classes = 2): Row[] {
  const random = seeded(seed);
  return Array.from({ length: count }, (_, id) => {
    const [x, n, city, grade] = [
      Number(bell(random).toFixed(4)),
      below(random, 5),
      below(random, 4),
      1 + below(random, 3),
    ];
    const score = x + 0.3 * n - 0.4 * city + 0.2 * grade + 1.5 * bell(random);
    const y = Math.max(0, Math.min(classes - 1, Math.floor(score / 1.5 + classes / 2)));
    return { id, x, n, city: CITIES[city], grade, y };
  });
}

export const PEOPLE = { features: { numeric: ["x", "n"], categorical: ["city", "grade"] } };
