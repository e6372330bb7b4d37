/**
 * One job on this machine, by the same path as on a cluster: a coordinator, and worker processes that dial it
 * over gRPC.
 */
import { once } from "node:events";
import type { Job, ResultOf } from "../engine/jobs/job.ts";
import type { Sizing } from "../engine/spec/sizing.ts";
import { machineSize } from "../worker/machine-size.ts";
import { DriverMemory } from "./driver/memory.ts";
import { Execution, type ExecutionOptions } from "./execution.ts";
import { localLauncher } from "./launchers/local.ts";
import { DEFAULT_HEARTBEAT_TIMEOUT_SECONDS as heartbeatTimeoutSeconds } from "./peer-stream.ts";
import { isSameToken, newToken } from "./tokens.ts";
import { serveLocalWorkers } from "./worker-service.ts";

export interface LocalRunOptions extends Pick<ExecutionOptions, "limits" | "observer" | "log"> {
  sizing: Sizing;
  /** Ends the job with the signal's reason. */
  signal: AbortSignal;
}

/** However it ends, no process, thread, port or scratch file is left when it does. */
export async function runLocally<Kind extends Job["kind"]>(
  job: Job & { kind: Kind },
  { sizing, signal, ...options }: LocalRunOptions,
): Promise<ResultOf<Kind>> {
  const { log } = options;
  const token = newToken();
  let execution: Execution<Kind> | undefined;
  const registryFor = (given: string) => (isSameToken(given, token) ? execution?.registry : undefined);
  const { server, address } = await serveLocalWorkers({ registryFor, heartbeatTimeoutSeconds, log });
  try {
    signal.throwIfAborted();
    const launcher = localLauncher({ address, ...machineSize(), log });
    const [memory, launchSpec] = [new DriverMemory(machineSize().memory), { jobId: "local", token, attempt: 1 }];
    execution = new Execution<Kind>(job, { ...options, launcher, launchSpec, memory });
    execution.resize(sizing);
    return await Promise.race([execution.result, once(signal, "abort").then(() => Promise.reject(signal.reason))]);
  } finally {
    await execution?.stop();
    server.forceShutdown();
  }
}
