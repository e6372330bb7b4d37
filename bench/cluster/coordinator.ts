/** A process that runs one job on workers of any size, which reach it through its parent's relay. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import type { Size } from "../../coordinator/launchers/launcher.ts";
import type { TrainReport } from "../../engine/jobs/job.ts";
import type { JobSpec } from "../../engine/spec/schema.ts";
import { built, timed } from "../measure.ts";

export interface RelayedJob {
  spec: JobSpec;
  dataRoot: string;
  size: Size;
  relayPort: number;
}

export interface RelayedResult {
  report: TrainReport;
  modelSha256: string;
  seconds: number;
  /** Of this process: the event loop and the driver's thread. */
  processorSeconds: number;
  /** The longest time in which no progress was shown. */
  silentSeconds: number;
}

const { Execution } = await built<typeof import("../../coordinator/execution.ts")>("coordinator/execution");
const { localLauncher } =
  await built<typeof import("../../coordinator/launchers/local.ts")>("coordinator/launchers/local");
const { serveLocalWorkers } =
  await built<typeof import("../../coordinator/worker-service.ts")>("coordinator/worker-service");
const { DriverMemory } = await built<typeof import("../../coordinator/driver/memory.ts")>("coordinator/driver/memory");
const { createLogger } = await built<typeof import("../../engine/log.ts")>("engine/log");

const log = createLogger("bench", "silent");
// Far more threads than cores can keep a sound worker from its heartbeats.
const { port } = await serveLocalWorkers({ registryFor: () => execution.registry, heartbeatTimeoutSeconds: 600, log });
process.send?.(port);
const [{ spec, dataRoot, size, relayPort }] = (await once(process, "message")) as [RelayedJob];

const before = process.cpuUsage();
let [shownAt, silentSeconds] = [performance.now(), 0];
const progress = (): void => {
  silentSeconds = Math.max(silentSeconds, (performance.now() - shownAt) / 1000);
  shownAt = performance.now();
};
const execution: InstanceType<typeof Execution<"train">> = new Execution<"train">(
  { kind: "train", spec, dataRoot },
  {
    launcher: localLauncher({ address: `127.0.0.1:${relayPort}`, cores: 2 ** 20, memory: 2 ** 50, log }),
    launchSpec: { jobId: "bench", token: "bench", attempt: 1 },
    limits: { backoffLimit: 0 },
    memory: new DriverMemory(2 ** 50),
    observer: { progress, warn() {}, notice() {} },
    log,
  },
);
execution.resize(size);
const { seconds, result } = await timed(() => execution.result);
const { user, system } = process.cpuUsage(before);
await execution.stop();
const modelSha256 = createHash("sha256").update(result.files["model.json"]).digest("hex");
const measured = { seconds, silentSeconds, processorSeconds: (user + system) / 1e6 };
process.send?.({ report: result.report, modelSha256, ...measured } satisfies RelayedResult, () => process.exit());
