/** The package's main export: a client of the coordinator, and scoring in the caller's own process. */
export { type ErrorCode, KeelfitError } from "../../engine/errors.ts";
export {
  type Cell,
  type Detail,
  type LoadedModel,
  loadModel,
  type Margin,
  type Nested,
  type NestedRow,
  type Prediction,
  type Row,
} from "../../engine/scoring/loaded-model.ts";
export type { Manifest } from "../../engine/spec/schema.ts";
export type { Phase } from "../../proto/phases.ts";
export { KeelfitClient } from "./client.ts";
export type { ClientOptions } from "./connection.ts";
export type { Job, JobUpdate, LogEntry, Metrics } from "./job.ts";
