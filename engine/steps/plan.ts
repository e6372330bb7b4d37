/** Which steps to run, and which columns to read for them, by following each wanted column back to its files. */
import { columnKey } from "../columns/column.ts";
import { KeelfitError, quote } from "../errors.ts";
import { suggestColumn } from "../sources/names.ts";
import { type ColumnNeed, frameKey, mergeNeeds } from "../sources/types.ts";
import { flowOf, type Placed, type Step, type UnfittedStep } from "./step.ts";

/**
 * Training runs every step. Evaluation runs those that its columns need, and all that drop rows. Prediction
 * drops none.
 */
export type Purpose = "train" | "evaluate" | "predict";

export interface Plan<Kind> {
  steps: Placed<Kind>[];
  needs: ColumnNeed[];
}

export function planSteps<Kind extends Step | UnfittedStep>(
  steps: readonly Placed<Kind>[],
  wanted: readonly ColumnNeed[],
  purpose: Purpose,
): Plan<Kind> {
  const needs = new Map(mergeNeeds(wanted).map((need) => [frameKey(need), need]));
  const kept: Placed<Kind>[] = [];
  for (const placed of steps.toReversed()) {
    const { reads, use, writes, keepsValues } = flowOf(placed.step);
    const isWanted = writes.some((name) => needs.has(columnKey(name)));
    const dropsRows = placed.step.kind === "filter" || placed.step.kind === "dropNulls";
    if (purpose !== "train" && !isWanted && !(dropsRows && purpose === "evaluate")) continue;
    kept.push(placed);
    if (!keepsValues) for (const name of writes) needs.delete(columnKey(name));
    for (const name of reads) {
      const known = needs.get(columnKey(name)) ?? { name, uses: [] };
      needs.set(columnKey(name), { ...known, uses: new Set([...known.uses, use]) });
    }
  }
  return { steps: kept.reverse(), needs: [...needs.values()] };
}

/** Every column that a step names. */
export function namedBy(steps: readonly Placed<Step | UnfittedStep>[]): { reads: string[]; writes: string[] } {
  const flows = steps.map(({ step }) => flowOf(step));
  return { reads: flows.flatMap(({ reads }) => reads), writes: flows.flatMap(({ writes }) => writes) };
}

/** The columns that there are once the steps have run, by `columnKey`. It refuses a step that reads an unknown one. */
export function columnsAfter(
  available: ReadonlyMap<string, string>,
  steps: readonly Placed<Step | UnfittedStep>[],
): Map<string, string> {
  const known = new Map(available);
  for (const { step, place } of steps) {
    const { reads, writes } = flowOf(step);
    assertKnown(known, reads, place);
    for (const name of writes) known.set(columnKey(name), name);
  }
  return known;
}

export function assertKnown(known: ReadonlyMap<string, string>, names: readonly string[], place: string): void {
  const name = names.find((candidate) => !known.has(columnKey(candidate)));
  if (name === undefined) return;
  const isSql = /\((derive|filter)\)$/.test(place);
  const dotted = isSql && [...known].find(([key]) => key.startsWith(`${columnKey(name)}.`));
  const remedy = dotted
    ? `In SQL, write a name with a dot in double quotes: "${dotted[1]}".`
    : suggestColumn(name, [...known.values()]) + (isSql ? " In SQL, text goes in 'single quotes'." : "");
  throw new KeelfitError("data", `Unknown column ${quote(name)} in ${place}. ${remedy}`);
}
