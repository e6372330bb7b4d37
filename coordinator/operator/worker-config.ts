/**
 * What the operator, rather than a job, decides about worker pods. The chart writes it; docs/kubernetes.md has its
 * fields.
 */
import { readFileSync } from "node:fs";
import { z } from "zod";
import { causeOf, KeelfitError } from "../../engine/errors.ts";
import { validate } from "../../engine/spec/explain.ts";
import { podSchema } from "../../engine/spec/schema.ts";
import { parseYaml } from "../../engine/spec/yaml.ts";
import { type Endpoint, splitAddress } from "../../proto/address.ts";

const anyObject = z.looseObject({});

const schema = z.strictObject({
  image: z.string().min(1),
  imagePullPolicy: z.enum(["Always", "IfNotPresent", "Never"]).optional(),
  imagePullSecrets: z.array(anyObject).default([]),
  /** Where pods dial. */
  coordinator: z.string().refine(splitAddress, "must be HOST:PORT"),
  /** The path, in the coordinator's own file system, of the certificates that workers should trust. */
  tlsCa: z.string().optional(),
  /** A Kubernetes volume source. Workers mount it at the coordinator's data root. */
  dataVolume: anyObject,
  dataSubPath: z.string().optional(),
  scratchSize: z.string().optional(),
  scratchRequest: z.string().default("1Gi"),
  serviceAccountName: z.string().optional(),
  podSecurityContext: anyObject.default({}),
  env: z.array(anyObject).default([]),
  envFrom: z.array(anyObject).default([]),
  /** Defaults for `cluster.pod`. */
  pod: podSchema.default({}),
});

export type WorkerConfig = z.output<typeof schema> & { endpoint: Endpoint; dataRoot: string };

/** @param watch Is to call `reload` when that file changes, so that later workers trust a renewed authority. */
export function readWorkerConfig(
  path: string,
  dataRoot: string,
  servesTls: boolean,
  watch: (path: string, reload: () => void) => void,
): WorkerConfig {
  const config = validate(schema, parseYaml(read(path, "--worker-config"), path), "usage", path);
  const endpointNow = (): Endpoint => {
    const tls = servesTls ? { ca: config.tlsCa && read(config.tlsCa, `the tlsCa of ${path}`) } : undefined;
    return { address: config.coordinator, tls };
  };
  const whole = { ...config, endpoint: endpointNow(), dataRoot };
  const renew = (): void => void Object.assign(whole, { endpoint: endpointNow() });
  if (servesTls && config.tlsCa) watch(config.tlsCa, renew);
  return whole;
}

function read(path: string, role: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    throw new KeelfitError("usage", `Cannot read ${path} (${role}): ${causeOf(error)}.`);
  }
}
