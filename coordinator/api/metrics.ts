/** The coordinator's Prometheus metrics. No label holds a job's name, so their number stays fixed. */

import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { SPENT_NAMES } from "../../engine/jobs/time-spent.ts";
import { total } from "../../engine/passes/sums.ts";
import { hasEnded, PHASES } from "../../proto/phases.ts";
import type { ManagedJob } from "../jobs/managed-job.ts";
import type { JobQueue } from "../jobs/queue.ts";
import type { JobRecord } from "../jobs/record.ts";
import type { Launcher, Size } from "../launchers/launcher.ts";

export class ServiceMetrics {
  readonly registry = new Registry();
  readonly #calls = this.#counter("calls_total", "API calls that have ended.", "method", "code");

  countCall(method: string, code: string): void {
    this.#calls.inc({ method, code });
  }

  watch(queue: JobQueue, launcher: Launcher): void {
    collectDefaultMetrics({ register: this.registry });
    const granted = (amount: (size: Size) => number): number =>
      total(
        queue.list().map(({ isActive, record: { size } }) => (isActive && size ? size.executors * amount(size) : 0)),
      );
    this.#gauge("workers", "Workers that are attached.", () =>
      total(queue.list().map(({ registry }) => registry?.size ?? 0)),
    );
    this.#gauge("cluster_cores", "The cluster's cores.", () => launcher.capacity().cores);
    this.#gauge("cluster_memory_bytes", "The cluster's memory.", () => launcher.capacity().memory);
    this.#gauge("granted_cores", "Cores that running jobs have.", () => granted((size) => size.executorCores));
    this.#gauge("granted_memory_bytes", "Memory that running jobs have.", () => granted((size) => size.executorMemory));
    new Gauge({
      ...this.#named("jobs", "Jobs, by phase."),
      labelNames: ["phase"],
      collect() {
        for (const phase of PHASES) {
          this.set({ phase }, queue.list().filter(({ record }) => record.phase === phase).length);
        }
      },
    });

    const ended = this.#counter("jobs_ended_total", "Jobs that have ended, by phase.", "phase");
    const lost = this.#counter("workers_lost_total", "Losses that counted against a backoffLimit.");
    const spent = this.#counter("job_seconds_total", "The time of jobs that succeeded, by where it went.", "part");
    for (const part of SPENT_NAMES) spent.inc({ part }, 0);
    const buckets = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000];
    const waits = new Histogram({ ...this.#named("job_wait_seconds", "From submission to start."), buckets });
    const runs = new Histogram({ ...this.#named("job_run_seconds", "From start to end."), buckets });
    for (const phase of PHASES.filter(hasEnded)) ended.inc({ phase }, 0);
    const seen = new WeakMap<ManagedJob, JobRecord>(queue.list().map((job) => [job, job.record]));
    queue.on("change", (job) => {
      const [before, { phase, createdAt, startedAt, endedAt, lostWorkers }] = [seen.get(job), job.record];
      seen.set(job, job.record);
      lost.inc(Math.max(0, lostWorkers - (before?.lostWorkers ?? 0)));
      if (startedAt && !before?.startedAt) waits.observe((startedAt - createdAt) / 1000);
      if (!endedAt || before?.endedAt) return;
      ended.inc({ phase });
      for (const [part, seconds] of Object.entries(job.timeSpent ?? {})) spent.inc({ part }, seconds);
      if (startedAt) runs.observe((endedAt - startedAt) / 1000);
    });
  }

  #named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `keelfit_${name}`, help, registers: [this.registry] };
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ ...this.#named(name, help), labelNames });
  }

  #gauge(name: string, help: string, read: () => number): void {
    new Gauge({
      ...this.#named(name, help),
      collect() {
        this.set(read());
      },
    });
  }
}
