/** Runs workers as processes on the coordinator's own machine. */
import type { Logger } from "../../engine/log.ts";
import type { Capacity } from "../../engine/spec/sizing.ts";
import { machineSize } from "../../worker/machine-size.ts";
import { WorkerProcesses } from "../../worker/processes.ts";
import type { Launcher } from "./launcher.ts";
import { type Machine, MachineLauncher } from "./machines.ts";

const MACHINE = "local";

export function machineCapacity(): Capacity {
  return { kind: "machine", ...machineSize() };
}

export interface LocalOptions {
  /** Of the workers' endpoint, on loopback. */
  address: string;
  cores: number;
  memory: number;
  /** How long workers wait for another coordinator if this one is killed. Without it they end at once. */
  patienceSeconds?: number;
  log: Logger;
}

export function localLauncher({ address, cores, memory, patienceSeconds, log }: LocalOptions): Launcher {
  const launcher = new MachineLauncher({
    kind: "machine",
    startDeadlineSeconds: 120,
    workersOutliveCoordinator: false,
  });
  const common = { machine: MACHINE, endpoint: { address }, patienceSeconds };
  const children = new WorkerProcesses(common, log, (ended) => launcher.ended(machine, ended));
  const machine: Machine = {
    name: MACHINE,
    cores,
    memory,
    start: (worker, scratch) => children.start(worker, scratch),
    stop(worker, pid) {
      if (children.stop(worker) || pid === undefined) return;
      killSurvivor(pid);
      setImmediate(() => launcher.ended(machine, { ...worker, how: "was stopped", detail: "" }));
    },
  };
  launcher.add(machine);
  return launcher;
}

/** Of a worker that is no child of this process, and so may have ended unseen. */
function killSurvivor(pid: number): void {
  try {
    // To the system, 0 means this whole process group.
    if (pid > 1 && pid !== process.pid) process.kill(pid, "SIGKILL");
  } catch {}
}
