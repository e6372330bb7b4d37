/** The driver's side of a split by class, group, time or SQL. It changes the roles that the rows drew as they were loaded. */
import { compareText } from "../columns/column.ts";
import type { Frame } from "../columns/frame.ts";
import { assertFewClasses } from "../examples/classes.ts";
import type { Cluster, Dataset } from "../passes/contract.ts";
import { resultsOf, total } from "../passes/sums.ts";
import { bitsFor } from "../random.ts";
import type { ColumnNeed, Use } from "../sources/types.ts";
import type { SplitSpec } from "../spec/schema.ts";
import { withCheckedSql } from "../steps/fit.ts";
import { assertKnown, planSteps } from "../steps/plan.ts";
import { checkingOn } from "../steps/sql-check.ts";
import { anyMomentsIn, rankFinder } from "../steps/statistics.ts";
import type { Placed, Step, UnfittedStep } from "../steps/step.ts";
import { type Assignment, assignStage, blockCountsPass, type Cut, classCountsPass } from "./assign.ts";
import { dealBlocks, strataOf } from "./dealing.ts";
import { pickOf, type Rehearsal, type Rehearsed, rehearseStage, stepsToRehearse, TIME } from "./rehearsal.ts";
import { edgesOf, weightsOf } from "./shares.ts";

export class Splitter {
  private constructor(
    private readonly split: SplitSpec,
    private readonly picks: Rehearsal["picks"],
    /** What it reads after the steps, but for the label. */
    private readonly keys: readonly (readonly [column: string, field: string, use: Use])[],
  ) {}

  /** Nothing, for a split that is only drawn. */
  static async of(cluster: Cluster, split: SplitSpec | undefined): Promise<Splitter | undefined> {
    if (!split) return undefined;
    const given = (["validation", "test"] as const).flatMap((name) => {
      const sql = split[`${name}Where`];
      return sql === undefined ? [] : [pickOf(name, sql)];
    });
    const checked = await withCheckedSql(
      checkingOn(cluster),
      given.map(([, pick]) => pick),
    );
    const keys = [
      ...checked.flatMap(({ step, place }) => step.reads.map((name) => [name, place, "expression"] as const)),
      ...(split.group === undefined ? [] : [[split.group, "spec.split.group", "level"] as const]),
      ...(split.time === undefined ? [] : [[split.time, "spec.split.time", "time"] as const]),
    ];
    const picks = given.map(([role], at) => [role, checked[at]] as const);
    return picks.length + keys.length > 0 || split.stratify ? new Splitter(split, picks, keys) : undefined;
  }

  get needs(): ColumnNeed[] {
    return this.keys.map(([name, , use]) => ({ name, uses: new Set([use]) }));
  }

  assertKnown(known: ReadonlyMap<string, string>): void {
    for (const [name, field] of this.keys) assertKnown(known, [name], field);
  }

  /**
   * @param required The columns in which a null leaves a row out.
   * @param folds How many the training rows will be cut into.
   */
  async apply(
    cluster: Cluster,
    frames: Dataset<Frame>,
    unfitted: readonly Placed<Step | UnfittedStep>[],
    { label, required, folds }: { label: string; required: readonly string[]; folds: number },
  ): Promise<Dataset<Frame>> {
    const { split, picks } = this;
    const { stratify, group, time, seed } = split;
    const keys = this.keys.map(([name, field]) => [name, field] as const);
    const { steps, tolerant } = stepsToRehearse(unfitted, stratify ? [...keys, [label, "spec.split.stratify"]] : keys);
    // Groups are dealt by all their rows, so that no label, even by being null, has a say in an unstratified split.
    const counted = stratify || time !== undefined ? required : [];
    const wanted = [...this.needs, ...counted.map((name): ColumnNeed => ({ name, uses: new Set(["presence"]) }))];
    const rehearsed = frames.through(rehearseStage, {
      steps: [...planSteps(steps, wanted, "evaluate").steps, ...picks.map(([, pick]) => pick)],
      ...{ tolerant, picks, required: counted, seed, group, time, label: stratify ? label : undefined },
    });
    let assignment: Assignment = { kind: "drawn" };
    if (time !== undefined) assignment = await byTime(cluster, rehearsed, split, folds);
    else if (group !== undefined) assignment = await byGroup(cluster, rehearsed, split, label);
    else if (stratify) assignment = await byClass(cluster, rehearsed, split, label);
    return rehearsed.through(assignStage, assignment);
  }
}

async function byClass(
  cluster: Cluster,
  rows: Dataset<Rehearsed>,
  split: SplitSpec,
  label: string,
): Promise<Assignment> {
  const counts = resultsOf(await cluster.run(classCountsPass, rows, null));
  const classes = [...new Set(counts.flatMap((own) => [...own.keys()]))].sort(compareText);
  assertFewClasses(classes.length, label);
  const strata = strataOf(
    counts.map((own) => classes.map((name) => own.get(name) ?? 0)),
    bitsFor(split.seed, "split"),
  );
  // Every class has a training row.
  const edges = strata.totals.map((count) => edgesOf(split).map((edge) => Math.max(1, Math.round(edge * count))));
  return { kind: "classes", classes, strata, edges };
}

async function byGroup(
  cluster: Cluster,
  rows: Dataset<Rehearsed>,
  split: SplitSpec,
  label: string,
): Promise<Assignment> {
  const found = await cluster.run(blockCountsPass, rows, null);
  assertFewClasses(found.size, label);
  const counts = [...found].sort(([a], [b]) => compareText(a, b)).map(([, own]) => own);
  if (split.stratify || counts.length === 0) return { kind: "blocks", roles: dealBlocks(counts, weightsOf(split)) };
  // Blocks are in no particular order, so each goes to the split in which its middle row falls.
  const [[sizes], edges] = [counts, edgesOf(split)];
  const [whole, first, last] = [total(sizes), sizes.findIndex(Boolean), sizes.findLastIndex(Boolean)];
  let before = 0;
  const roles = Uint8Array.from(sizes, (size, block) => {
    before += size;
    const share = block <= first ? 0 : block >= last ? 1 : (before - size / 2) / whole;
    return edges.filter((edge) => edge < 1 && share >= edge).length;
  });
  return { kind: "blocks", roles };
}

async function byTime(
  cluster: Cluster,
  rows: Dataset<Rehearsed>,
  split: SplitSpec,
  folds: number,
): Promise<Assignment> {
  const subject = { column: TIME, place: "spec.split.time" };
  const [{ weight: count }] = await anyMomentsIn(cluster, rows, [subject]);
  const find = rankFinder(cluster, rows, subject);
  /** Of the first `among` rows. Equal times go to the side that most of them are on, unless that would empty the other. */
  const cutAt = async (share: number, among: number): Promise<Cut & { before: number }> => {
    if (share >= 1 || among === 0) return { value: Infinity, isIncluded: true, before: among };
    const { value, below, equal } = await find(Math.floor(share * among));
    const isIncluded = below === 0 || (below + equal < among && below + equal / 2 < share * among);
    return { value, isIncluded, before: isIncluded ? below + equal : below };
  };
  const [validationFrom, testFrom] = edgesOf(split);
  const cuts = [await cutAt(validationFrom, count), await cutAt(testFrom, count)];
  const blockCuts: Cut[] = [];
  for (let fold = 1; fold <= folds; fold++) blockCuts.push(await cutAt(fold / (folds + 1), cuts[0].before));
  return { kind: "times", cuts, blockCuts };
}
