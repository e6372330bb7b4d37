/** The input columns that `--keep` copies beside a model's own. */
import { columnKey } from "../../columns/column.ts";
import { KeelfitError, quote } from "../../errors.ts";

export function assertDistinct(keep: readonly string[], outputs: readonly string[]): void {
  const keys = [...keep, ...outputs].map(columnKey);
  const repeated = keep.find((_, at) => keys.lastIndexOf(keys[at]) !== at);
  if (repeated === undefined) return;
  throw new KeelfitError("usage", `--keep would give the output two columns named ${quote(repeated)}. Leave it out.`);
}
