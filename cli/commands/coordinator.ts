import { once } from "node:events";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { CertificateFiles } from "../../coordinator/certificate.ts";
import { DEFAULT_HEARTBEAT_TIMEOUT_SECONDS } from "../../coordinator/peer-stream.ts";
import type { Place, ServiceOptions } from "../../coordinator/service-options.ts";
import { KeelfitError } from "../../engine/errors.ts";
import { createLogger } from "../../engine/log.ts";
import { parseMemory } from "../../engine/spec/memory.ts";
import { formatS3, isS3, parseS3 } from "../../engine/storage/url.ts";
import { isLoopback, splitAddress } from "../../proto/address.ts";
import { interruptibly } from "../interrupt.ts";
import { logLevelOption, parseCount, parseSize } from "../options.ts";
import { printResult } from "../text.ts";

interface CoordinatorFlags
  extends Pick<
    ServiceOptions,
    "listen" | "httpListen" | "stateDir" | "dataRoot" | "launcher" | "clusterCores" | "maxQueued"
  > {
  clusterMemory?: string;
  driverMemory?: string;
  tlsCert?: string;
  tlsKey?: string;
  insecure?: boolean;
  heartbeatTimeout: number;
  logLevel: string;
  json?: boolean;
}

export function addCoordinator(program: Command): void {
  const launcher = new Option(
    "--launcher <NAME>",
    "where workers run: here, on machines that run keelfit worker, or in pods",
  );
  program
    .command("coordinator")
    .description("Serve the job API until stopped. Its token is KEELFIT_TOKEN, or else is made in the state folder.")
    .requiredOption("--listen <HOST:PORT>", "where to serve gRPC. Port 0 takes any that is free", parsePlace)
    .requiredOption("--state-dir <DIR>", "where jobs, checkpoints and outputs are kept")
    .requiredOption("--data-root <DIR>", "the one folder that jobs can read, and write outputs to")
    .option("--s3-allow <PREFIX>", "an s3:// prefix that jobs may read and write; may be repeated", addPrefix)
    .addOption(launcher.choices(["local", "external", "kubernetes"]).default("local"))
    .option("--worker-config <FILE>", "kubernetes: the workers' image, data volume and more, as the chart writes it")
    .option("--kubeconfig <FILE>", "kubernetes: the cluster, for a coordinator that runs outside it")
    .option("--namespace <NAME>", "kubernetes: whose TrainingJobs to run (default: the pod's or the context's)")
    .option("--http-listen <HOST:PORT>", "where to serve the jobs page, /metrics, /healthz and /readyz", parsePlace)
    .option("--tokens <FILE>", "more tokens, each with a name and a role. It is read again when it changes")
    .option("--tls-cert <FILE>", "a PEM certificate chain, to serve TLS")
    .option("--tls-key <FILE>", "its PEM private key")
    .option("--insecure", "listen beyond loopback without TLS")
    .option("--cluster-cores <N>", "cores to share among jobs (default: all that there is)", parseCount)
    .option("--cluster-memory <SIZE>", "memory to share among jobs (default: all that there is)", parseSize)
    .option("--driver-memory <SIZE>", "memory for jobs' solvers and models, here (default: three quarters)", parseSize)
    .option("--max-queued <N>", "the most jobs that may wait", parseCount, 5000)
    .option(
      "--heartbeat-timeout <SECONDS>",
      "silence after which a worker is lost",
      parseCount,
      DEFAULT_HEARTBEAT_TIMEOUT_SECONDS,
    )
    .addOption(logLevelOption("info"))
    .option("--json", "print the addresses as JSON")
    .addHelpText(
      "after",
      "\nExample:\n  keelfit coordinator --listen 127.0.0.1:7411 --state-dir state --data-root data",
    )
    .action(serve);
}

function addPrefix(text: string, all: string[] = []): string[] {
  if (!isS3(text) || /[*?[{(]/.test(text))
    throw new InvalidArgumentError("It must be s3://BUCKET or s3://BUCKET/FOLDER.");
  return [...all, formatS3(parseS3(text))];
}

function parsePlace(text: string): Place {
  const place = splitAddress(text);
  if (!place) throw new InvalidArgumentError("It must be HOST:PORT, such as 127.0.0.1:7411.");
  return place;
}

async function serve(flags: CoordinatorFlags): Promise<void> {
  const certificate = certificateOf(flags);
  const exposed = [flags.listen, flags.httpListen].find((place) => place && !isLoopback(place.host));
  if (exposed && !certificate && !flags.insecure) {
    const problem = `${exposed.host} is beyond loopback, where the token would travel in plain text`;
    throw new KeelfitError("usage", `${problem}. Give --tls-cert and --tls-key, or --insecure.`);
  }
  if (flags.launcher === "external" && (flags.clusterCores ?? flags.clusterMemory) !== undefined) {
    throw new KeelfitError(
      "usage",
      "An external cluster's size is that of its machines. Give keelfit worker --cores and --memory.",
    );
  }
  const log = createLogger("coordinator", flags.logLevel);
  const { startService } = await import("../../coordinator/service.ts");
  await interruptibly(async (signal) => {
    const stopped = once(signal, "abort");
    const started = await startService({
      ...flags,
      certificate,
      token: process.env.KEELFIT_TOKEN?.trim() || undefined,
      clusterMemory: parseMemory(flags.clusterMemory ?? ""),
      driverMemory: parseMemory(flags.driverMemory ?? ""),
      heartbeatTimeoutSeconds: flags.heartbeatTimeout,
      log,
      signal,
    }).catch((error) => (signal.aborted ? undefined : Promise.reject(error)));
    if (!started) return;
    const { stop, ...service } = started;
    log.info(service, "listening");
    printResult(flags.json, service, () => [
      `Listening on ${service.address}${service.httpAddress ? `, with metrics on ${service.httpAddress}` : ""}`,
      ...(service.httpAddress
        ? [`The jobs page is at ${certificate ? "https" : "http"}://${service.httpAddress}/`]
        : []),
      ...(service.tokenPath ? [`Clients set KEELFIT_TOKEN to what ${service.tokenPath} holds.`] : []),
    ]);
    await stopped;
    log.info("stopping");
    await stop();
  });
}

function certificateOf({ tlsCert, tlsKey }: CoordinatorFlags): CertificateFiles | undefined {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) {
    throw new KeelfitError("usage", "Give both --tls-cert and --tls-key.");
  }
  return [tlsCert, tlsKey];
}
