/** A user's program that takes up every export, option and method of the release, and prints what each gave. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import {
  type Cell,
  type ClientOptions,
  type ErrorCode,
  type Job,
  type JobUpdate,
  KeelfitClient,
  KeelfitError,
  type LoadedModel,
  type LogEntry,
  loadModel,
  type Manifest,
  type Metrics,
  type Phase,
  type Prediction,
  type Row,
} from "keelfit";
import * as scoring from "keelfit/model";

export const options: Required<Pick<ClientOptions, "server" | "token" | "tls" | "tlsCa" | "tlsServerName">> = {
  server: "",
  token: "",
  tls: true,
  tlsCa: "",
  tlsServerName: "",
};
export const phases: Phase[] = ["Queued", "Starting", "Running", "Suspended", "Succeeded", "Failed", "Cancelled"];
export const codes: (ErrorCode & scoring.ErrorCode)[] = [
  ...(["manifest", "data", "model", "usage", "unauthenticated", "notFound", "exists", "conflict"] as const),
  ...(["failed", "busy", "unavailable", "internal"] as const),
];
export const cells: (Cell & scoring.Cell)[] = [1, 1n, "a", true, new Date(), null, undefined];

const client = new KeelfitClient({ insecure: true, connectSeconds: 60, reconnectSeconds: 60 });
const { signal } = new AbortController();
const failureOf = (error: unknown) => ({
  isKeelfits: error instanceof KeelfitError && error instanceof scoring.KeelfitError,
  code: (error as KeelfitError).code,
});

/** What was stored, and so must come back as it is. */
const values: Record<string, unknown> = {};
for (const name of ["succeeded", "failed", "cancelled", "suspended"]) {
  const { log, workerLogs }: { log: LogEntry[]; workerLogs: string } = await client.logs(name);
  values[`the stored job ${name}`] = { ...(await client.get(name)), log, workerLogs };
}
values["the stored outputs"] = Object.entries(await client.outputs("succeeded")).map(
  ([file, bytes]) => `${file} ${createHash("sha256").update(bytes).digest("hex").slice(0, 12)}`,
);
values.errors = {
  failed: await client.wait("failed").catch(failureOf),
  cancelled: await client.wait("cancelled").catch(failureOf),
  absent: await client.get("absent").catch(failureOf),
  unfinished: await client.outputs("suspended").catch(failureOf),
  manifest: await client.submit("kind: Job").catch(failureOf),
  model: await (async () => loadModel("absent"))().catch(failureOf),
};
const require = createRequire(import.meta.url);
values.files = ["package.json", "trainingjob.schema.json", "proto/keelfit/v1/jobs.proto"].map(
  (file) => require.resolve(`keelfit/${file}`).endsWith(file) && file,
);

const manifest: Manifest = {
  apiVersion: "keelfit.dev/v1",
  kind: "TrainingJob",
  metadata: { name: "new" },
  spec: { data: { paths: ["data.csv"] }, label: "y", features: { numeric: ["x"] }, model: { linearSvc: {} } },
};
const row: Row & scoring.Row = { x: 0.5, n: 2, city: "Oslo", grade: 1 };
const batch = tableToIPC(tableFromArrays({ x: [0.5], n: [2], city: ["Oslo"], grade: ["1"] }));
const columnsOf = ({ arrow, warnings }: { arrow: Uint8Array } & scoring.Warned) => ({
  ...tableFromIPC(arrow).get(0)?.toJSON(),
  ...{ prediction: typeof tableFromIPC(arrow).get(0)?.prediction, warnings },
});

const updates: JobUpdate[] = [];
for await (const update of client.watch("succeeded", { signal })) updates.push(update);
const job: Job = await client.wait("succeeded", { signal, onUpdate: (update) => updates.push(update) });
const metrics: Metrics | undefined = job.metrics;
const files: string[] = await client.download("succeeded", "model");
const model: LoadedModel & scoring.LoadedModel = loadModel("model");
const prediction: Prediction & scoring.Prediction = await scoring.loadModel("model/model.json").predict(row);

const shapes = {
  "client.submit": [await client.submit(manifest), await client.submit(readFileSync("suspended.yaml", "utf8"))],
  "client.list": await client.list({ pageSize: 2 }),
  "client.watch": updates,
  "client.wait": { rows: metrics?.rows.train, passes: metrics?.fit.passes, seconds: metrics?.seconds.total },
  "client.download": files,
  "client.outputs": Object.keys(await client.outputs("succeeded", ["model.json"])),
  "client.resize": await client.resize("new", 2),
  "client.suspend": await client.suspend("new"),
  "client.resume": await client.resume("new"),
  "client.cancel": await client.cancel("new"),
  "client.predict": await client.predict("succeeded", [row]),
  "client.predictArrow": columnsOf(await client.predictArrow("succeeded", batch)),
  "model.labels": model.labels,
  "model.predict": prediction,
  "model.predictAll": await model.predictAll([row]),
  "model.predictArrow": columnsOf(await model.predictArrow(batch)),
};
await client.delete("new");
client.close();
console.log(JSON.stringify({ values, shapes }));
