/**
 * Workers each write their partitions as part files, and one of them then joins the parts. Rows never reach
 * the coordinator.
 */

import type { Resources } from "../../passes/resources.ts";
import type { NamedColumn } from "./columns.ts";

export interface PredictionWriter {
  /** @param isFirst Whether this part starts the file. */
  writePart(path: string, columns: readonly NamedColumn[], isFirst: boolean, resources: Resources): Promise<void>;
  joinParts(path: string, parts: readonly string[], resources: Resources): Promise<void>;
}
