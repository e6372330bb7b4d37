/** The jobs on which Keelfit meets its peers, and where their data is. */
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { pathOf, pythonWithPeers, run } from "./measure.ts";

export interface Workload {
  readonly title: string;
  /** Its subfolder, and its name to the peers. */
  readonly data:
    | "airline"
    | "linkage"
    | "flights"
    | "continuous"
    | "continuous-quoted"
    | "classes"
    | "claims"
    | "sparse"
    | "titanic";
  readonly manifest: string;
  /** Changes to it, as `--set` takes them. */
  readonly changes?: readonly string[];
  /** Whether every row trains, so that objectives are of the same rows. Two tools never draw the same split. */
  readonly dropsSplit: boolean;
  /** "Spark", and the arguments that pick each single-machine peer. */
  readonly peers: readonly string[];
  /** Keelfit runs again with this `tol`, where its fastest peer stops far short of the optimum. */
  readonly looseTol?: number;
  /** The files of the bare scan, where DuckDB reads their format. */
  readonly scan?: string;
}

export const SPARK = "Spark";

const boosted = (...changes: string[]): string[] => changes.map((change) => `model.gradientBoostedTrees.${change}`);
const BY_LEAVES = boosted("maxDepth=null", "maxLeaves=31", "maxBins=255");
const BOOSTED = { dropsSplit: false, peers: ["LightGBM categorical", "XGBoost categorical"] } as const;
const BOOSTED_FLIGHTS = { ...BOOSTED, data: "flights", manifest: "examples/flights-boosting.yaml" } as const;
const BOOSTED_NUMBERS = { ...BOOSTED, data: "continuous", manifest: "bench/jobs/continuous-boosting.yaml" } as const;

export const WORKLOADS = {
  lasso: {
    title: "Airline lasso",
    data: "airline",
    manifest: "examples/airline-lasso.yaml",
    dropsSplit: true,
    peers: [SPARK, "glum", "scikit-learn liblinear"],
    scan: "*.csv",
  },
  forest: {
    title: "Airline forest",
    data: "airline",
    manifest: "examples/airline-forest.yaml",
    dropsSplit: false,
    peers: [SPARK, "LightGBM categorical", "LightGBM one-hot", "XGBoost categorical", "XGBoost one-hot"],
  },
  linkage: {
    title: "Record linkage",
    data: "linkage",
    manifest: "examples/record-linkage.yaml",
    dropsSplit: true,
    peers: [SPARK, "glum", "scikit-learn lbfgs", "scikit-learn newton-cholesky"],
    scan: "block_*.csv",
  },
  flights: {
    title: "Real flights",
    data: "flights",
    manifest: "examples/flights.yaml",
    dropsSplit: true,
    // Of scikit-learn's solvers only saga takes an elastic net.
    peers: [SPARK, "glum", "scikit-learn saga"],
    scan: "flights-3m.parquet",
  },
  boosting: { ...BOOSTED_FLIGHTS, title: "Flights, depth 6", peers: [SPARK, ...BOOSTED.peers] },
  "boosting-deep": { ...BOOSTED_FLIGHTS, title: "Flights, depth 10", changes: boosted("maxDepth=10", "maxBins=255") },
  "boosting-leaves": { ...BOOSTED_FLIGHTS, title: "Flights, 31 leaves", changes: BY_LEAVES },
  "boosting-wide": { ...BOOSTED_NUMBERS, title: "Continuous, depth 6" },
  "boosting-wide-leaves": { ...BOOSTED_NUMBERS, title: "Continuous, 31 leaves", changes: BY_LEAVES },
  "boosting-classes": { ...BOOSTED, title: "7 classes, depth 6", data: "classes", manifest: "bench/jobs/classes.yaml" },
  continuous: {
    title: "100 continuous features",
    data: "continuous",
    manifest: "bench/jobs/continuous.yaml",
    dropsSplit: true,
    peers: [SPARK, "glum", "scikit-learn lbfgs", "scikit-learn newton-cholesky"],
    scan: "*.parquet",
  },
  "continuous-csv": {
    title: "The same, from CSV",
    data: "continuous-quoted",
    manifest: "bench/jobs/continuous.yaml",
    changes: ['data.paths=["*.csv"]'],
    dropsSplit: true,
    peers: ["glum", "scikit-learn lbfgs", "scikit-learn newton-cholesky"],
    scan: "*.csv",
  },
  sparse: {
    title: "100,000 sparse features",
    data: "sparse",
    manifest: "bench/jobs/sparse.yaml",
    dropsSplit: true,
    peers: [SPARK, "glum", "scikit-learn lbfgs", "scikit-learn liblinear"],
    looseTol: 0.01,
  },
  poisson: {
    title: "Poisson claims",
    data: "claims",
    manifest: "bench/jobs/claims.yaml",
    dropsSplit: true,
    peers: ["glum"],
  },
  titanic: {
    title: "Titanic",
    data: "titanic",
    manifest: "examples/titanic-logistic.yaml",
    dropsSplit: true,
    peers: [SPARK],
  },
} satisfies Record<string, Workload>;

export type WorkloadName = keyof typeof WORKLOADS;

export class MissingData extends Error {}

/** Those that are another's rows as CSV, with text in quotes. */
const QUOTED: Record<string, [name: string, files: string]> = {
  "airline-quoted": ["airline", "*.csv"],
  "continuous-quoted": ["continuous", "*.parquet"],
};

export const POLARS = pathOf("bench/peers/polars_read.py");

/** The subfolder, which is written first if it is one that the benchmark generates. */
export function dataIn(folder: string, name: string): string {
  if (name === "flights") return pathOf("node_modules/vega-datasets/data");
  const path = join(folder, name);
  if (existsSync(path)) return path;
  if (!QUOTED[name] && !["continuous", "classes", "claims", "sparse"].includes(name))
    throw new MissingData(`There is no ${path}`);
  const writer = QUOTED[name]
    ? [POLARS, "quote", join(dataIn(folder, QUOTED[name][0]), QUOTED[name][1])]
    : [pathOf("bench/peers/generate.py"), name];
  mkdirSync(`${path}.partial`, { recursive: true });
  run(pythonWithPeers(), ...writer, `${path}.partial`);
  renameSync(`${path}.partial`, path);
  return path;
}
