/** The few Kubernetes calls that the operator makes, in one namespace, each with a timeout. */
import type { Agent as HttpAgent } from "node:http";
import { Agent, type AgentOptions } from "node:https";
import { isDeepStrictEqual } from "node:util";
import {
  ApiException,
  CoreV1Api,
  type CoreV1Event,
  CustomObjectsApi,
  createConfiguration,
  KubeConfig,
  type KubernetesListObject,
  type KubernetesObject,
  PatchStrategy,
  ServerConfiguration,
  setHeaderOptions,
  type V1Secret,
  Watch,
} from "@kubernetes/client-node";
import { causeOf, KeelfitError } from "../../engine/errors.ts";

const TIMEOUT_MILLISECONDS = 15_000;
const IDLE_MILLISECONDS = 10_000;

/** A kind outside the core group. These go as plain JSON, so the server sees, and can refuse, every field. */
export interface Kind {
  readonly group: string;
  readonly version: string;
  readonly plural: string;
}

export class KubernetesApi {
  readonly core: CoreV1Api;
  readonly #objects: CustomObjectsApi;
  readonly #watch: Watch;

  constructor(
    config: KubeConfig,
    readonly namespace: string,
    timeout = TIMEOUT_MILLISECONDS,
  ) {
    const keptAlive = keepingAlive();
    const configuration = createConfiguration({
      baseServer: new ServerConfiguration(config.getCurrentCluster()?.server ?? "", {}),
      authMethods: { default: config },
      promiseMiddleware: [
        {
          async pre(request) {
            request.setSignal(AbortSignal.timeout(timeout));
            request.setAgent(keptAlive(request.getAgent() as HttpAgent));
            return request;
          },
          post: async (response) => response,
        },
      ],
    });
    this.core = new CoreV1Api(configuration);
    this.#objects = new CustomObjectsApi(configuration);
    this.#watch = new Watch(config);
  }

  /** The library's own search for a configuration ends at localhost, so this one is explicit. */
  static connect(kubeconfig: string | undefined, namespace: string | undefined): KubernetesApi {
    const config = new KubeConfig();
    try {
      if (kubeconfig !== undefined) config.loadFromFile(kubeconfig);
      else if (process.env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
      else throw new Error("this is not a pod");
      if (!config.getCurrentCluster()) throw new Error("it has no current context");
    } catch (error) {
      throw new KeelfitError("usage", `Cannot find the Kubernetes cluster: ${causeOf(error)}. Give --kubeconfig FILE.`);
    }
    const own = config.getContextObject(config.getCurrentContext())?.namespace?.trim();
    return new KubernetesApi(config, namespace ?? own ?? "default");
  }

  get<Found>(kind: Kind, name: string): Promise<Found | undefined> {
    return unless(404, this.#objects.getNamespacedCustomObject({ ...this.#in(kind), name }));
  }

  list<Found extends KubernetesObject>(kind: Kind, labelSelector?: string): Promise<KubernetesListObject<Found>> {
    return this.#objects.listNamespacedCustomObject({ ...this.#in(kind), labelSelector });
  }

  /** Resolves with nothing if one of that name exists. */
  create<Made>(kind: Kind, body: Made): Promise<Made | undefined> {
    return unless(
      409,
      this.#objects.createNamespacedCustomObject({ ...this.#in(kind), body, fieldValidation: "Strict" }),
    );
  }

  /** Resolves with nothing if the object has changed since it was read. */
  replace<Made extends KubernetesObject>(kind: Kind, body: Made): Promise<Made | undefined> {
    return unless(409, this.#objects.replaceNamespacedCustomObject({ ...this.#in(kind), name: nameOf(body), body }));
  }

  /** Likewise. */
  replaceStatus<Made extends KubernetesObject>(kind: Kind, body: Made): Promise<Made | undefined> {
    return unless(
      409,
      this.#objects.replaceNamespacedCustomObjectStatus({ ...this.#in(kind), name: nameOf(body), body }),
    );
  }

  merge(kind: Kind, name: string, body: object): Promise<unknown> {
    const asMerge = setHeaderOptions("Content-Type", PatchStrategy.MergePatch);
    return this.#objects.patchNamespacedCustomObject({ ...this.#in(kind), name, body }, asMerge);
  }

  /** What the object owns goes too. */
  delete(kind: Kind, name: string): Promise<unknown> {
    return unless(
      404,
      this.#objects.deleteNamespacedCustomObject({ ...this.#in(kind), name, propagationPolicy: "Background" }),
    );
  }

  /** Without reading the old one, so that the operator needs no right to read any Secret. */
  async putSecret(body: V1Secret): Promise<void> {
    await this.deleteSecret(nameOf(body));
    await this.core.createNamespacedSecret({ namespace: this.namespace, body });
  }

  deleteSecret(name: string): Promise<unknown> {
    return unless(404, this.core.deleteNamespacedSecret({ namespace: this.namespace, name }));
  }

  deletePod(name: string): Promise<unknown> {
    return unless(404, this.core.deleteNamespacedPod({ namespace: this.namespace, name, gracePeriodSeconds: 1 }));
  }

  /** An event's name is its identity, so recording one twice does nothing. */
  record(body: CoreV1Event): Promise<unknown> {
    return unless(409, this.core.createNamespacedEvent({ namespace: this.namespace, body }));
  }

  watch(...parameters: Parameters<Watch["watch"]>): Promise<AbortController> {
    return this.#watch.watch(...parameters);
  }

  pathOf({ group, version, plural }: Kind): string {
    return `${group ? `/apis/${group}` : "/api"}/${version}/namespaces/${this.namespace}/${plural}`;
  }

  #in(kind: Kind): Kind & { namespace: string } {
    return { ...kind, namespace: this.namespace };
  }
}

/** The library makes an agent for each call, which then costs a TLS handshake. One serves until the credentials change. */
function keepingAlive(): (fresh: HttpAgent) => HttpAgent {
  let kept: { options: AgentOptions; agent: Agent } | undefined;
  return (fresh) => {
    if (fresh.constructor !== Agent) return fresh;
    const { options } = fresh as Agent;
    if (!kept || !isDeepStrictEqual(options, kept.options)) {
      // Few and brief, as each idle connection that has silently died costs a call.
      kept = {
        options,
        agent: new Agent({ ...options, keepAlive: true, maxFreeSockets: 2, timeout: IDLE_MILLISECONDS }),
      };
    }
    return kept.agent;
  };
}

export function nameOf({ metadata }: KubernetesObject): string {
  return metadata?.name ?? "";
}

export function statusCodeOf(error: unknown): number | undefined {
  return error instanceof ApiException ? error.code : undefined;
}

/** What the API server said, without the headers and the body that the library's errors print. */
export function messageOf(error: unknown): string {
  // Only a timeout aborts a call.
  if (error instanceof Error && error.name === "AbortError") return "the API server did not answer in time";
  if (!(error instanceof ApiException)) return causeOf(error);
  try {
    return (typeof error.body === "string" ? JSON.parse(error.body) : error.body).message ?? `status ${error.code}`;
  } catch {
    return `status ${error.code}`;
  }
}

async function unless<Result>(code: number, call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (statusCodeOf(error) === code) return undefined;
    throw error;
  }
}
