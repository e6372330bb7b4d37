/** Rows and their predictions, to and from the wire. */
import type { Cell } from "../../engine/scoring/rows.ts";
import type { Margin, Prediction } from "../../engine/tasks/task.ts";
import type * as Wire from "../../proto/generated/keelfit/v1/jobs.ts";

/** As JSON would have it. An invalid Date becomes text that no column of times accepts. */
export function plain(cell: Cell): unknown {
  if (cell instanceof Date) return cell.toJSON() ?? String(cell);
  return typeof cell === "bigint" ? String(cell) : (cell ?? null);
}

export function predictionFrom(wire: Wire.Prediction): Prediction {
  const { prediction = null, probability = null, probabilities, margin } = wire;
  const byLabel = Object.entries(wire.byLabel).map(([label, own]) => [label, marginFrom(own)]);
  return {
    ...{ prediction, probability, probabilities },
    ...(margin && marginFrom(margin)),
    ...(byLabel.length > 0 && { byLabel: Object.fromEntries(byLabel) }),
  };
}

function marginFrom({ margin, baseline, contributions }: Wire.Margin): Margin {
  return baseline === undefined ? { margin } : { margin, baseline, contributions };
}
