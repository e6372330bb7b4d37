/** Problems on which Keelfit's trees are held to Spark's and scikit-learn's. trees_golden.py fits the same files. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { bell, below, seeded } from "../support/random.ts";
import { type Row, toCsv } from "../support/tables.ts";

export interface TreeCase {
  name: string;
  learner: "decisionTree" | "randomForest";
  /** Spark's parameters, under Spark's names. */
  parameters: Record<string, number | string>;
  numeric: string[];
  categorical: string[];
  regression?: boolean;
  weighted?: boolean;
  /** The label is `y`, and every third row has `test` true. */
  csv(): string;
}

/** Every column has fewer distinct values than maxBins, so that every library sees the same thresholds. */
function generated(name: string, classes: number, parameters: TreeCase["parameters"], weighted = false): TreeCase {
  const csv = (): string => {
    const random = seeded(name.length + 100 * classes);
    const rows = Array.from({ length: 2400 }, (_, row) => {
      const [a, b, c, d] = [below(random, 30), below(random, 12) / 4, below(random, 2), below(random, 25) - 12];
      const score = a / 10 - b * c + Math.abs(d) / 6 + bell(random);
      const y =
        classes === 0 ? score.toFixed(3) : Math.max(0, Math.min(classes - 1, Math.floor(score - 1.7 + classes / 2)));
      return { a, b, c, d, w: (1 + below(random, 1000)) / 256, y, test: row % 3 === 0 };
    });
    return toCsv(rows);
  };
  return {
    name,
    learner: "decisionTree",
    parameters,
    numeric: ["a", "b", "c", "d"],
    categorical: [],
    regression: classes === 0,
    weighted,
    csv,
  };
}

export const SINGLE_TREES: TreeCase[] = [
  generated("gini", 2, {}),
  generated("entropy", 2, { impurity: "entropy" }),
  generated("multiclass", 4, {}),
  generated("multiclass-entropy", 3, { impurity: "entropy", maxDepth: 4 }),
  generated("large-leaves", 2, { minInstancesPerNode: 40, maxDepth: 8 }),
  generated("least-gain", 3, { minInfoGain: 0.02, maxDepth: 6, minInstancesPerNode: 25 }),
  generated("weights", 3, { minWeightFractionPerNode: 0.01, maxDepth: 7 }, true),
  generated("regression", 0, {}),
  generated("regression-weights", 0, { minInstancesPerNode: 10 }, true),
];

/** A table of the npm package vega-datasets, without its incomplete rows. */
function real(
  file: string,
  numeric: string[],
  categorical: string[],
  rowOf: (raw: Record<string, string>) => Row,
  extra: Partial<TreeCase> = {},
): TreeCase {
  const csv = (): string => {
    const text = readFileSync(join(import.meta.dirname, "../../node_modules/vega-datasets/data", file), "utf8");
    const rows: Row[] = (file.endsWith(".csv") ? parse(text, { columns: true }) : JSON.parse(text)).map(rowOf);
    const complete = rows.filter((row) => Object.values(row).every((value) => value !== null && value !== ""));
    return toCsv(complete.map((row, i) => ({ ...row, test: i % 3 === 0 })));
  };
  return { name: file, learner: "randomForest", parameters: { numTrees: 50 }, numeric, categorical, csv, ...extra };
}

export const FORESTS: TreeCase[] = [
  real(
    "flights-20k.json",
    ["hour", "distance"],
    ["month", "origin", "destination"],
    ({ date, delay, distance, origin, destination }) => ({
      hour: Number(date.slice(11, 13)),
      month: `m${date.slice(5, 7)}`,
      distance,
      origin,
      destination,
      y: Number(Number(delay) > 15),
    }),
    // Spark refuses a column with more levels than maxBins.
    { parameters: { numTrees: 50, maxBins: 256 } },
  ),
  real(
    "birdstrikes.csv",
    ["year"],
    ["state", "phase", "size", "time", "species"],
    (raw) => ({
      year: raw["Flight Date"].slice(0, 4),
      state: raw["Origin State"],
      phase: raw["Phase of flight"],
      size: raw["Wildlife Size"],
      time: raw["Time of day"],
      species: raw["Wildlife Species"],
      y: Number(raw["Effect Amount of damage"] !== "None"),
    }),
    { parameters: { numTrees: 50, maxBins: 64 } },
  ),
  real(
    "seattle-weather.csv",
    ["precipitation", "temp_max", "temp_min", "wind"],
    ["month"],
    ({ date, weather, ...measures }) => ({
      ...measures,
      month: `m${date.slice(5, 7)}`,
      y: ["drizzle", "fog", "rain", "snow", "sun"].indexOf(weather),
    }),
  ),
  real(
    "movies.json",
    ["budget", "gross", "votes", "critics"],
    ["genre"],
    (raw) => ({
      budget: raw["Production Budget"],
      gross: raw["Worldwide Gross"],
      votes: raw["IMDB Votes"],
      critics: raw["Rotten Tomatoes Rating"],
      genre: raw["Major Genre"],
      y: raw["IMDB Rating"],
    }),
    { regression: true },
  ),
];
