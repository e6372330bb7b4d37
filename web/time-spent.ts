import type { SPENT_ON, TimeSpent } from "../engine/jobs/time-spent.ts";
import { card, table } from "./dom.ts";
import { duration } from "./format.ts";

/** @param runs A column for each, under its heading. */
export function timeSpentCard(
  remark: string,
  titles: typeof SPENT_ON,
  runs: readonly [string, Partial<TimeSpent>][],
): HTMLElement {
  const rows = Object.entries(titles).map(([name, title]) => [
    title,
    ...runs.map(([, spent]) => duration(spent[name as keyof TimeSpent] ?? 0)),
  ]);
  return card("Where the time went", remark, table(["", ...runs.map(([heading]) => heading)], rows));
}
