/**
 * A copy of some objects, kept by listing and watching. The library's informer has no timeout and stops for good
 * after most errors. Here a watch ends after a few minutes at the latest, and every end leads to a fresh list.
 */
import { setTimeout } from "node:timers/promises";
import type { KubernetesListObject, KubernetesObject } from "@kubernetes/client-node";
import type { Logger } from "../../engine/log.ts";
import { type Kind, type KubernetesApi, messageOf, nameOf, statusCodeOf } from "./api.ts";

const WATCH_SECONDS = 240;
/** The server sends a bookmark every minute, so a watch that is silent for longer than this is dead. */
const SILENCE_MILLISECONDS = 100_000;
const RETRY_MILLISECONDS = 1000;
const FIRST_TRIES = 30;

export interface InformerOptions<Item extends KubernetesObject> {
  api: KubernetesApi;
  kind: Kind;
  labelSelector?: string;
  list(): Promise<KubernetesListObject<Item>>;
  /** For each object that appears, changes or goes, and for every object after each list. */
  onChange(item: Item): void;
  log: Logger;
  signal: AbortSignal;
}

export class Informer<Item extends KubernetesObject> {
  /** By name. */
  items = new Map<string, Item>();

  constructor(private readonly options: InformerOptions<Item>) {}

  /** Resolves after the first list, and rejects if the server refuses that. */
  async start(): Promise<void> {
    for (let tries = 1; ; tries++, await setTimeout(RETRY_MILLISECONDS)) {
      try {
        return void this.#follow(await this.#list());
      } catch (error) {
        // A server answers "too many requests" for a kind that it has only just been told of.
        if (statusCodeOf(error) !== 429 || tries === FIRST_TRIES) throw error;
      }
    }
  }

  async #follow(firstVersion: string | undefined): Promise<void> {
    const { kind, log, signal } = this.options;
    for (let version = firstVersion; !signal.aborted; version = undefined) {
      try {
        await this.#watch(version ?? (await this.#list()));
      } catch (error) {
        if (!signal.aborted) log.warn({ cause: messageOf(error) }, `cannot watch ${kind.plural}, and will try again`);
      }
      await setTimeout(RETRY_MILLISECONDS, undefined, { ref: false });
    }
  }

  async #list(): Promise<string | undefined> {
    const { items, metadata } = await this.options.list();
    const before = this.items;
    const createdAt = (item: Item): number => new Date(item.metadata?.creationTimestamp ?? 0).getTime();
    this.items = new Map(items.sort((a, b) => createdAt(a) - createdAt(b)).map((item) => [nameOf(item), item]));
    for (const item of new Map([...before, ...this.items]).values()) this.options.onChange(item);
    return metadata?.resourceVersion;
  }

  async #watch(resourceVersion: string | undefined): Promise<void> {
    const { api, kind, labelSelector, onChange, signal } = this.options;
    let end: (error?: unknown) => void = () => {};
    const ended = new Promise<unknown>((resolve) => {
      end = resolve;
    });
    const stop = (): void => end();
    const watchdog = globalThis.setTimeout(stop, SILENCE_MILLISECONDS);
    signal.addEventListener("abort", stop);
    let isOver = signal.aborted;
    const onEvent = (type: string, item: Item): void => {
      if (isOver) return;
      watchdog.refresh();
      if (type === "ERROR") stop();
      if (type === "ERROR" || type === "BOOKMARK") return;
      if (type === "DELETED") this.items.delete(nameOf(item));
      else this.items.set(nameOf(item), item);
      onChange(item);
    };
    const query = { labelSelector, resourceVersion, allowWatchBookmarks: true, timeoutSeconds: WATCH_SECONDS };
    const request = isOver ? undefined : api.watch(api.pathOf(kind), query, onEvent, end).catch(end);
    const error = request && (await ended);
    isOver = true;
    clearTimeout(watchdog);
    signal.removeEventListener("abort", stop);
    void request?.then((controller) => controller?.abort());
    if (error) throw error;
  }
}
