import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { compareText } from "../columns/column.ts";
import { isS3 } from "../storage/url.ts";
import type { Store } from "./store.ts";

const disk: Store = {
  isFolder: async (path) => existsSync(path) && statSync(path).isDirectory(),
  namesIn: async (folder, start = "") =>
    readdirSync(folder)
      .filter((name) => name.startsWith(start))
      .sort(compareText),
  async fileAt(path) {
    const stats = existsSync(path) ? statSync(path) : undefined;
    if (!stats || stats.isDirectory()) return undefined;
    return { path, size: stats.size, modified: stats.mtimeMs };
  },
  realPath: (path) => realpathSync.native(path),
};

/** It keeps what it has listed of a bucket, so it serves for one look at the data and no longer. */
export function openStore(): Store {
  let buckets: Promise<Store> | undefined;
  const storeOf = async (path: string): Promise<Store> => {
    if (!isS3(path)) return disk;
    buckets ??= import("./objects.ts").then(({ Buckets }) => new Buckets());
    return buckets;
  };
  return {
    isFolder: async (path) => (await storeOf(path)).isFolder(path),
    namesIn: async (folder, start) => (await storeOf(folder)).namesIn(folder, start),
    fileAt: async (path) => (await storeOf(path)).fileAt(path),
    realPath: (path) => (isS3(path) ? path : disk.realPath(path)),
  };
}
