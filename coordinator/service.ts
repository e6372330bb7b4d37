/** `keelfit coordinator`: puts the state folder, a launcher, the queue and the API together. */

import { accessSync, constants, realpathSync, statSync } from "node:fs";
import type { Server as HttpsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { type Server, ServerCredentials } from "@grpc/grpc-js";
import { causeOf, KeelfitError } from "../engine/errors.ts";
import { isToken } from "../proto/address.ts";
import { JobServiceService } from "../proto/generated/keelfit/v1/jobs.ts";
import { machineSize } from "../worker/machine-size.ts";
import { ADMIN, readCallers } from "./access/callers.ts";
import { Gate } from "./access/gate.ts";
import { authenticate } from "./api/authentication.ts";
import { type HttpOptions, serveHttp } from "./api/http.ts";
import { jobService } from "./api/job-service.ts";
import { ServiceMetrics } from "./api/metrics.ts";
import { Predictor } from "./api/predictor.ts";
import { addStandardServices } from "./api/standard-services.ts";
import { type Certificate, readCertificate } from "./certificate.ts";
import { DRIVERS_SHARE, DriverMemory } from "./driver/memory.ts";
import { GrpcServer } from "./grpc-server.ts";
import { lockFolder } from "./jobs/lock.ts";
import { JobQueue } from "./jobs/queue.ts";
import { StateFolder, unusable } from "./jobs/state-folder.ts";
import { externalLauncher } from "./launchers/external.ts";
import type { Launcher } from "./launchers/launcher.ts";
import { localLauncher } from "./launchers/local.ts";
import { onChange } from "./reloading.ts";
import type { Place, ServiceOptions, Undo } from "./service-options.ts";
import { Pages } from "./web/pages.ts";
import { addWorkerService, listen, serveLocalWorkers, type WorkerServiceOptions } from "./worker-service.ts";

const MAX_REQUEST_BYTES = 32 * 2 ** 20;
/** How long local workers wait, with their data, for a coordinator that was killed. */
const PATIENCE_SECONDS = 60;

export interface Service {
  readonly address: string;
  readonly httpAddress?: string;
  /** Where the token is, if it was not given. */
  readonly tokenPath?: string;
  /** Running jobs go on when a coordinator next starts in the same state folder. */
  stop(): Promise<void>;
}

export async function startService(options: ServiceOptions): Promise<Service> {
  const undo: Undo = [];
  const stop = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    return { ...(await assemble(options, undo)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(options: ServiceOptions, undo: Undo): Promise<Omit<Service, "stop">> {
  const { certificate: certificateFiles, heartbeatTimeoutSeconds, log } = options;
  const currentCertificate = (): Certificate | undefined => certificateFiles && readCertificate(certificateFiles);
  const onRenewal = (renew: (certificate: Certificate) => void): void => {
    if (certificateFiles) undo.push(onChange(certificateFiles, log, () => renew(readCertificate(certificateFiles))));
  };
  currentCertificate();
  const root = realFolder(options.dataRoot);
  let serving: ReturnType<HttpOptions["serving"]>;
  const httpAddress =
    options.httpListen &&
    (await listening(options.httpListen, "--http-listen", async (place) => {
      const http = await serveHttp({ ...place, certificate: currentCertificate(), serving: () => serving });
      onRenewal((renewed) => (http as HttpsServer).setSecureContext(renewed));
      undo.push(() => http.close().closeAllConnections());
      return (http.address() as AddressInfo).port;
    }));
  const kubernetes =
    options.launcher === "kubernetes"
      ? await (await import("./operator/start.ts")).becomeLeader(options, root, undo)
      : undefined;
  const state = new StateFolder(options.stateDir);
  if (state.path === root) throw new KeelfitError("usage", "--state-dir and --data-root must be different folders.");
  undo.push(await lockFolder(state.path));
  const gate = openGate(options, state, undo);

  const metrics = new ServiceMetrics();
  const server = new GrpcServer({
    "grpc.max_receive_message_length": MAX_REQUEST_BYTES,
    // Ends the watches of clients that vanished.
    "grpc.keepalive_time_ms": 60_000,
    interceptors: [authenticate(gate, (method, code) => metrics.countCall(method, code))],
  });
  const workers: WorkerServiceOptions = {
    registryFor: (given) => queue.registryFor(given),
    heartbeatTimeoutSeconds,
    log,
  };
  if (options.launcher !== "local") addWorkerService(server, workers);
  const launcher = await (kubernetes?.startLauncher(state) ?? startLauncher(options, state, server, workers, undo));
  // No await comes between the launcher and the queue, as a surviving worker that found no job would end.
  const fence = { root, stateFolder: state.path, prefixes: options.s3Allow ?? [] };
  const memory = new DriverMemory(options.driverMemory ?? DRIVERS_SHARE * machineSize().memory);
  const queue: JobQueue = new JobQueue({ state, fence, launcher, memory, log }, options.maxQueued);
  undo.push(() => queue.close(launcher.workersOutliveCoordinator));
  metrics.watch(queue, launcher);
  const control = (await kubernetes?.startOperator(queue)) ?? queue;

  const predictor = new Predictor();
  undo.push(() => predictor.close());
  server.addService(JobServiceService, jobService(queue, control, state, predictor, log));
  addStandardServices(server);
  const certificate = currentCertificate();
  onRenewal((renewed) => server.renew(renewed));
  const pair = certificate && { cert_chain: certificate.cert, private_key: certificate.key };
  const security = pair ? ServerCredentials.createSsl(null, [pair]) : ServerCredentials.createInsecure();
  undo.push(() => server.forceShutdown());
  const address = await listening(options.listen, "--listen", ({ host, port }) =>
    listen(server, `${host}:${port}`, security),
  );
  serving = { gate, registry: metrics.registry, pages: new Pages(queue, state, gate) };
  queue.open(control);
  return { address, httpAddress, tokenPath: options.token === undefined ? state.tokenPath : undefined };
}

function openGate({ token: given, tokens: path, log }: ServiceOptions, state: StateFolder, undo: Undo): Gate {
  const own = { name: ADMIN, role: "admin", token: given ?? state.token() } as const;
  if (!isToken(own.token)) {
    const place = given === undefined ? state.tokenPath : "KEELFIT_TOKEN";
    throw new KeelfitError("usage", `${place} must hold printable ASCII, with no spaces.`);
  }
  const gate = new Gate(log);
  const load = (): void => gate.admit(path === undefined ? [own] : readCallers(path, own));
  if (path !== undefined) undo.push(onChange([path], log, load));
  load();
  return gate;
}

async function startLauncher(
  options: ServiceOptions,
  state: StateFolder,
  server: Server,
  workers: WorkerServiceOptions,
  undo: Undo,
): Promise<Launcher> {
  const { heartbeatTimeoutSeconds, log } = options;
  if (options.launcher === "external") return externalLauncher({ server, heartbeatTimeoutSeconds, log });
  // On a port of their own, as the certificate of the API need not be good for loopback.
  const local = await serveLocalWorkers(workers, state.workerPort);
  undo.push(() => local.server.forceShutdown());
  state.workerPort = local.port;
  const { clusterCores: cores = machineSize().cores, clusterMemory: memory = machineSize().memory } = options;
  return localLauncher({ address: local.address, cores, memory, patienceSeconds: PATIENCE_SECONDS, log });
}

function realFolder(dataRoot: string): string {
  try {
    if (!statSync(dataRoot).isDirectory()) throw new Error("it is not a folder");
    accessSync(dataRoot, constants.X_OK);
    return realpathSync.native(dataRoot);
  } catch (error) {
    throw unusable(dataRoot, "--data-root", error);
  }
}

async function listening(place: Place, flag: string, bind: (place: Place) => Promise<number>): Promise<string> {
  try {
    return `${place.host}:${await bind(place)}`;
  } catch (error) {
    // Every address, on a machine that has no IPv6.
    if (place.host === "[::]" && /EAFNOSUPPORT|EADDRNOTAVAIL/.test(String(error))) {
      return listening({ ...place, host: "0.0.0.0" }, flag, bind);
    }
    const cause = /EADDRINUSE/.test(String(error)) ? "another process listens there" : causeOf(error);
    throw new KeelfitError("usage", `Cannot listen on ${place.host}:${place.port}: ${cause}. Choose another ${flag}.`);
  }
}
