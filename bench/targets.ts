/** What each race must show. A ratio counts only against a peer whose model is no better than Keelfit's. */
import type { Result } from "./measure.ts";
import { type Entry, FLOOR, peersOf, type Race } from "./race.ts";
import type { WorkloadName } from "./workloads.ts";

interface Targets {
  /** How many times faster than Spark, or than the best single-machine peer. */
  wholeOverSpark?: number;
  wholeOverBest?: number;
  fitOverSpark?: number;
  fitOverBest?: number;
  /** At the `looseTol`, which must reach that peer's objective. */
  looseFitOverBest?: number;
  memoryOverSpark?: number;
  memoryOverBest?: number;
  /** At most. */
  wholeOverFloor?: number;
  passes?: number;
}

const BOOSTING: Targets = { fitOverBest: 1.25, memoryOverBest: 1 };

const TARGETS: Record<WorkloadName, Targets> = {
  lasso: { wholeOverSpark: 60, wholeOverBest: 4, fitOverBest: 3, memoryOverSpark: 4, wholeOverFloor: 4, passes: 12 },
  forest: { wholeOverSpark: 15, fitOverBest: 3, memoryOverSpark: 4 },
  linkage: { wholeOverSpark: 10, wholeOverBest: 2.5 },
  flights: { wholeOverSpark: 10, wholeOverBest: 2.5 },
  boosting: { ...BOOSTING, fitOverSpark: 10 },
  "boosting-deep": BOOSTING,
  "boosting-leaves": BOOSTING,
  "boosting-wide": BOOSTING,
  "boosting-wide-leaves": BOOSTING,
  "boosting-classes": BOOSTING,
  continuous: { wholeOverBest: 2, fitOverSpark: 3, fitOverBest: 1 / 1.5 },
  "continuous-csv": { wholeOverBest: 2 },
  sparse: { wholeOverBest: 3, fitOverSpark: 3, fitOverBest: 1 / 1.5, looseFitOverBest: 1 },
  poisson: { fitOverBest: 3 },
  titanic: { wholeOverSpark: 10 },
};

export function resultsOfRace(name: WorkloadName, race: Race): Result[] {
  const [targets, { keelfit, loose, others, passes }, { spark, single }] = [TARGETS[name], race, peersOf(race)];
  const peers = others.filter((entry) => entry.name !== FLOOR);
  if (peers.length === 0) return [];
  const floor = others.find((entry) => entry.name === FLOOR);
  const against = (relation: Result["relation"]) => (measure: string, value: number, target: number | undefined) =>
    target === undefined || (!spark && measure.includes("Spark"))
      ? []
      : [{ measure: `${name}: ${measure}`, value, relation, target }];
  const [atLeast, atMost] = [against("at least"), against("at most")];
  const all = (key: keyof Omit<Entry, "name">, entries: Entry[]): number[] =>
    entries.map((entry) => entry[key] ?? Number.NaN);
  const best = single.toSorted((a, b) => (a.fit ?? 0) - (b.fit ?? 0))[0];
  const over = (key: "whole" | "fit" | "peakBytes", peer?: Entry): number => (peer?.[key] ?? Number.NaN) / keelfit[key];
  return [
    ...(peers[0]?.objective === undefined || keelfit.objective === undefined
      ? atLeast("area - the peers' highest", all("area", [keelfit])[0] - Math.max(...all("area", peers)), -0.002)
      : atMost("objective - the peers' lowest", keelfit.objective - Math.min(...all("objective", peers)), 1e-6)),
    ...atLeast("whole job, Spark / Keelfit", over("whole", spark), targets.wholeOverSpark),
    ...atLeast(
      "whole job, quickest peer / Keelfit",
      Math.min(...all("whole", single)) / keelfit.whole,
      targets.wholeOverBest,
    ),
    ...atLeast("fit, Spark / Keelfit", over("fit", spark), targets.fitOverSpark),
    ...atLeast("fit, best peer / Keelfit", over("fit", best), targets.fitOverBest),
    ...(loose
      ? [
          ...atMost(
            "loose objective - the best peer's",
            all("objective", [loose])[0] - all("objective", [best])[0],
            1e-6,
          ),
          ...atLeast(
            "loose fit, best peer / Keelfit",
            all("fit", [best])[0] / all("fit", [loose])[0],
            targets.looseFitOverBest,
          ),
        ]
      : []),
    ...atLeast("memory, Spark / Keelfit", over("peakBytes", spark), targets.memoryOverSpark),
    ...atLeast("memory, best peer / Keelfit", over("peakBytes", best), targets.memoryOverBest),
    ...atMost("whole job, Keelfit / scan", 1 / over("whole", floor), targets.wholeOverFloor),
    ...atMost("passes", passes, targets.passes),
  ];
}
