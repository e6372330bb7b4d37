/**
 * Keeps the queue and the namespace's TrainingJobs in step. The resources say what is wanted, so a gRPC call changes
 * the resource first. A job's id is its resource's uid, so nothing is taken up twice.
 *
 * Watches only say which name to look at. Each look reads the resource afresh, and looks take turns.
 */
import { isDeepStrictEqual } from "node:util";
import { type Failure, KeelfitError, toFailure } from "../../engine/errors.ts";
import type { Logger } from "../../engine/log.ts";
import { checkManifest } from "../../engine/spec/manifest.ts";
import type { TrainingJob } from "../../engine/spec/schema.ts";
import { hasEnded } from "../../proto/phases.ts";
import type { DesiredState, ManagedJob } from "../jobs/managed-job.ts";
import type { JobControl, JobQueue, Submitted } from "../jobs/queue.ts";
import { type KubernetesApi, messageOf, nameOf, statusCodeOf } from "./api.ts";
import { Informer } from "./informer.ts";
import { eventsOf, refusalEvent, statusOf, statusOfRefused } from "./status.ts";
import { API_VERSION, KIND, type Status, TRAINING_JOBS, type TrainingJobResource } from "./training-job.ts";

/** Progress reaches the status no more often than this. A change of phase does at once. */
const PROGRESS_MILLISECONDS = 2000;
const RETRY_MILLISECONDS = 3000;
const OWNER_ANNOTATION = "keelfit.dev/owner";

export class Operator implements JobControl {
  readonly #resources: Informer<TrainingJobResource>;
  /** By name. A look that is under way is not among them. */
  readonly #due = new Map<string, { timer?: NodeJS.Timeout }>();
  /** The last entry of each job's log that has become an event. */
  readonly #recorded = new WeakMap<ManagedJob, number>();
  #turn: Promise<unknown> = Promise.resolve();
  #isDraining = false;

  constructor(
    private readonly api: KubernetesApi,
    private readonly queue: JobQueue,
    private readonly log: Logger,
    private readonly signal: AbortSignal,
  ) {
    const list = () => api.list<TrainingJobResource>(TRAINING_JOBS);
    const onChange = (resource: TrainingJobResource): void => this.#lookIfNeeded(nameOf(resource));
    this.#resources = new Informer({ api, kind: TRAINING_JOBS, list, onChange, log, signal });
  }

  async start(): Promise<void> {
    await this.#resources.start();
    for (const { name } of this.queue.list()) this.#lookIfNeeded(name);
    this.queue.on("change", ({ name }) => this.#lookIfNeeded(name));
  }

  submit(manifest: TrainingJob, owner: string): Promise<Submitted> {
    const { name, labels, annotations } = manifest.metadata;
    return this.#forClient(async () => {
      await this.#reconcile(name);
      const known = this.queue.find(name);
      if (known) {
        const changes = this.queue.changesFrom(known, manifest);
        if (changes) await this.#patch(known, changes);
        return { job: known, created: false };
      }
      this.queue.assertAdmissible(manifest.spec);
      const resource = {
        apiVersion: API_VERSION,
        kind: KIND,
        metadata: { name, labels, annotations: { ...(annotations as object | undefined), [OWNER_ANNOTATION]: owner } },
        spec: manifest.spec,
      };
      if (!(await this.api.create(TRAINING_JOBS, resource))) {
        throw new KeelfitError("exists", `A TrainingJob named ${name} exists, and cannot run. Delete it first.`);
      }
      const refusal = await this.#reconcile(name);
      const job = this.queue.find(name);
      if (job) return { job, created: true };
      await this.api.delete(TRAINING_JOBS, name);
      throw new KeelfitError("failed", refusal?.message ?? `The TrainingJob ${name} was deleted at once.`);
    });
  }

  update(job: ManagedJob, changes: Partial<DesiredState>): Promise<void> {
    return this.#forClient(() => this.#patch(job, changes));
  }

  delete(name: string): Promise<void> {
    return this.#forClient(async () => {
      if (!this.#resources.items.has(name)) this.queue.get(name);
      await this.api.delete(TRAINING_JOBS, name);
      await this.#reconcile(name);
    });
  }

  async #patch(job: ManagedJob, changes: Partial<DesiredState>): Promise<void> {
    const { maxCores = null, suspend } = this.queue.wishesAfter(job, changes);
    await this.api.merge(TRAINING_JOBS, job.name, { spec: { suspend, cluster: { maxCores } } });
    await this.#reconcile(job.name);
  }

  /** Resolves with why the resource's spec was not taken up, if it was not. */
  async #reconcile(name: string): Promise<Failure | undefined> {
    const { api, queue } = this;
    const found = await api.get<TrainingJobResource>(TRAINING_JOBS, name);
    const resource = found?.metadata?.deletionTimestamp ? undefined : found;
    const known = queue.find(name);
    // Its files are cleared up after it has left the queue, and no other job need wait for that.
    if (known && known.record.id !== resource?.metadata?.uid) void queue.remove(known);
    if (!resource || this.#isBygone(resource) || this.signal.aborted) return undefined;

    let refusal: Failure | undefined;
    try {
      const manifest = {
        apiVersion: API_VERSION,
        kind: KIND,
        metadata: { name },
        spec: structuredClone(resource.spec),
      };
      const { uid, annotations } = resource.metadata ?? {};
      queue.submit(checkManifest(manifest, `The ${KIND}`), annotations?.[OWNER_ANNOTATION], uid);
    } catch (error) {
      refusal = toFailure(error);
    }
    const [job, now] = [queue.find(name), new Date()];
    const status = job
      ? statusOf(job, resource, now, refusal?.message)
      : statusOfRefused(refusal as Failure, resource, now);
    const events = job ? eventsOf(job, resource, this.#recorded.get(job) ?? 0) : [];
    const lastEntry = job?.record.log.at(-1)?.sequence ?? 0;

    // Events come first, so that a status that has ended means that none is owed.
    for (const event of refusal ? [...events, refusalEvent(refusal, resource, now)] : events) {
      await api
        .record(event)
        .catch((error) => this.log.warn({ job: name, cause: messageOf(error) }, "cannot record an event"));
    }
    if (job) this.#recorded.set(job, lastEntry);
    const isWritten =
      isDeepStrictEqual(status, resource.status) || (await api.replaceStatus(TRAINING_JOBS, { ...resource, status }));
    if (!isWritten) this.#look(name, 0);
    else if (!job && status.phase === "Queued") this.#look(name, RETRY_MILLISECONDS);
    return refusal;
  }

  /** It was refused, or it ended under a state folder that has since been lost. It must not run again. */
  #isBygone(resource: TrainingJobResource): boolean {
    const phase = resource.status?.phase;
    return phase !== undefined && hasEnded(phase) && !this.queue.find(nameOf(resource));
  }

  #lookIfNeeded(name: string): void {
    const [resource, job] = [this.#resources.items.get(name), this.queue.find(name)];
    if (!job && (!resource || this.#isBygone(resource))) return;
    const status: Status = resource?.status ?? {};
    const isTakenUp = job && resource?.metadata?.uid === job.record.id && !resource.metadata.deletionTimestamp;
    if (
      !isTakenUp ||
      status.observedGeneration !== resource.metadata?.generation ||
      status.phase !== job.record.phase
    ) {
      this.#look(name, 0);
    } else if (!hasEnded(job.record.phase) && !this.#due.has(name)) {
      const owesEvents = (this.#recorded.get(job) ?? 0) < (job.record.log.at(-1)?.sequence ?? 0);
      if (owesEvents || !isDeepStrictEqual(statusOf(job, resource, new Date()), status)) {
        this.#look(name, PROGRESS_MILLISECONDS);
      }
    }
  }

  #look(name: string, delay: number): void {
    if (delay > 0 && this.#due.has(name)) return;
    clearTimeout(this.#due.get(name)?.timer);
    this.#due.set(name, delay > 0 ? { timer: setTimeout(() => this.#look(name, 0), delay).unref() } : {});
    void this.#drain();
  }

  /** One at a time, so that a client's call waits for one look at most, and jobs are taken up in the order seen. */
  async #drain(): Promise<void> {
    if (this.#isDraining) return;
    this.#isDraining = true;
    const next = (): string | undefined => [...this.#due].find(([, { timer }]) => !timer)?.[0];
    for (let name = next(); name !== undefined && !this.signal.aborted; name = next()) {
      const looked = name;
      this.#due.delete(looked);
      await this.#inTurn(() => this.#reconcile(looked)).catch((error: unknown) => {
        this.log.warn({ job: looked, cause: messageOf(error) }, "cannot reconcile the job, and will try again");
        this.#look(looked, RETRY_MILLISECONDS);
      });
    }
    this.#isDraining = false;
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  async #forClient<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await this.#inTurn(work);
    } catch (error) {
      if (error instanceof KeelfitError) throw error;
      const isInvalid = [400, 413, 422].includes(statusCodeOf(error) ?? 0);
      if (isInvalid) throw new KeelfitError("manifest", `Kubernetes refuses the job: ${messageOf(error)}`);
      throw new KeelfitError("unavailable", `The coordinator cannot change the job in Kubernetes: ${messageOf(error)}`);
    }
  }
}
