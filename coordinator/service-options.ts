/** What the parts of a service are started with. */

import type { Logger } from "../engine/log.ts";
import type { CertificateFiles } from "./certificate.ts";

export interface Place {
  readonly host: string;
  readonly port: number;
}

export interface ServiceOptions {
  listen: Place;
  httpListen?: Place;
  certificate?: CertificateFiles;
  stateDir: string;
  dataRoot: string;
  /** The s3:// prefixes that jobs may use. */
  s3Allow?: string[];
  /** Without one, the state folder's. */
  token?: string;
  /** A file of more, each with a name and a role. */
  tokens?: string;
  launcher: "local" | "external" | "kubernetes";
  workerConfig?: string;
  kubeconfig?: string;
  namespace?: string;
  /** In place of what the launcher finds. */
  clusterCores?: number;
  clusterMemory?: number;
  /** What the drivers of all jobs may take here. */
  driverMemory?: number;
  maxQueued: number;
  heartbeatTimeoutSeconds: number;
  log: Logger;
  /** Ends a wait for another coordinator to stop. */
  signal?: AbortSignal;
}

/** What to undo, in the order that it was done. */
export type Undo = (() => unknown)[];
