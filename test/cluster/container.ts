/**
 * One pod's container as a local process: the image's own files, under bubblewrap, as the pod's user, with the pod's
 * command, environment and volumes. Every pod shares the test's network.
 */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import {
  chownSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { CoreV1Api, V1Pod } from "@kubernetes/client-node";
import { API_PORT } from "./control-plane.ts";

const ROOTFS = join(process.env.KEELFIT_TEST_IMAGE, "rootfs");
export const IMAGE = JSON.parse(readFileSync(join(process.env.KEELFIT_TEST_IMAGE, "image.json"), "utf8")).OCIv1.config;

export interface Setup {
  argv: string[];
  env?: Record<string, string>;
  /** From the host's path to the container's. */
  mounts?: { from: string; to: string; readOnly?: boolean }[];
  user?: number[];
  hostname?: string;
  readOnly?: boolean;
  /** Whether process 1 is another, as in a pod that shares its process namespace. */
  hasInit?: boolean;
}

export async function runInImage({ argv, env = {}, mounts = [], user, hostname = "test", readOnly, hasInit }: Setup) {
  const [uid, gid] = user ?? IMAGE.User.split(":").map(Number);
  const layers = readdirSync(ROOTFS)
    .filter((name) => !["proc", "dev", "sys", "etc", "tmp", "run", "var"].includes(name))
    .flatMap((name) => {
      const path = join(ROOTFS, name);
      return lstatSync(path).isSymbolicLink()
        ? ["--symlink", readlinkSync(path), `/${name}`]
        : ["--ro-bind", path, `/${name}`];
    });
  const args = [
    ...["--unshare-user", "--unshare-pid", "--unshare-uts", "--hostname", hostname, "--die-with-parent"],
    ...(hasInit ? [] : ["--as-pid-1"]),
    ...["--info-fd", "3", "--proc", "/proc", "--dev", "/dev", "--dir", "/tmp", ...layers],
    ...mounts.flatMap(({ from, to, readOnly }) => [readOnly ? "--ro-bind" : "--bind", from, to]),
    ...(readOnly ? ["--remount-ro", "/"] : []),
    ...["--chdir", IMAGE.WorkingDir, ...argv],
  ];
  const imageEnv = Object.fromEntries(IMAGE.Env.map((entry) => entry.split(/=(.*)/s, 2)));
  const child = spawn("bwrap", args, {
    uid,
    gid,
    env: { ...imageEnv, ...env },
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  const container = { log: "", pid: 0, exited: once(child, "close").then(([code]) => code ?? 137) };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      container.log += text;
    });
  }
  container.pid = Number(/"child-pid": (\d+)/.exec((await child.stdio[3].toArray()).join(""))?.[1]);
  if (hasInit) container.pid = await childOf(container.pid);
  return container;
}

/** Or the process itself, if it ends first. */
async function childOf(pid: number): Promise<number> {
  for (; ; await setTimeout(5)) {
    const child = spawnSync("pgrep", ["-P", `${pid}`], { encoding: "utf8" }).stdout;
    if (child !== "" || !existsSync(`/proc/${pid}`)) return Number.parseInt(child, 10) || pid;
  }
}

/** As a kubelet does to a disk: the owners stay. */
function applyFsGroup(path: string, { fsGroup, fsGroupChangePolicy }) {
  const { gid, mode } = lstatSync(path);
  if (fsGroupChangePolicy === "OnRootMismatch" && gid === fsGroup && (mode & 0o2770) === 0o2770) return;
  execFileSync("chgrp", ["-R", `${fsGroup}`, path]);
  execFileSync("chmod", ["-R", "ug+rwX", path]);
  execFileSync("find", [path, "-type", "d", "-exec", "chmod", "g+s", "{}", "+"]);
}

/** What a kubelet would make of the pod's spec. It rejects while a Secret that the pod needs is missing. */
export async function setupOf(pod: V1Pod, core: CoreV1Api, folder: string): Promise<Setup> {
  const { metadata, spec } = pod;
  const { namespace } = metadata;
  const [container] = spec.containers;
  const security = { ...spec.securityContext, ...container.securityContext };
  const [imageUid, imageGid] = IMAGE.User.split(":").map(Number);
  const user = [security.runAsUser ?? imageUid, security.runAsGroup ?? imageGid];

  const secret = async (name: string) => {
    const { data } = await core.readNamespacedSecret({ namespace, name });
    return Object.fromEntries(
      Object.entries(data).map(([key, value]) => [key, Buffer.from(value, "base64").toString()]),
    );
  };
  const configMap = async (name: string) => (await core.readNamespacedConfigMap({ namespace, name })).data;
  const field = ({ fieldPath }) =>
    fieldPath
      .split(/\['(.*)'\]|\./)
      .filter(Boolean)
      .reduce((value, key) => value?.[key], pod);
  const projected = async ({ serviceAccountToken, configMap: map, downwardAPI }) => {
    if (map) return configMap(map.name);
    if (downwardAPI) return Object.fromEntries(downwardAPI.items.map(({ path, fieldRef }) => [path, field(fieldRef)]));
    const body = {
      spec: {
        audiences: [],
        boundObjectRef: { apiVersion: "v1", kind: "Pod", name: metadata.name, uid: metadata.uid },
      },
    };
    const { status } = await core.createNamespacedServiceAccountToken({
      namespace,
      name: spec.serviceAccountName,
      body,
    });
    return { [serviceAccountToken.path]: status.token };
  };
  const written = (name: string, files: Record<string, string>) => {
    const path = join(folder, name);
    mkdirSync(path, { recursive: true });
    chownSync(path, ...user);
    for (const [file, text] of Object.entries(files)) writeFileSync(join(path, file), text);
    return path;
  };
  const pathOf = async (volume) => {
    if (volume.emptyDir) return written(volume.name, {});
    if (volume.secret) return written(volume.name, await secret(volume.secret.secretName));
    if (volume.configMap) return written(volume.name, await configMap(volume.configMap.name));
    if (volume.projected) {
      return written(volume.name, Object.assign({}, ...(await Promise.all(volume.projected.sources.map(projected)))));
    }
    const claim = await core.readNamespacedPersistentVolumeClaim({
      namespace,
      name: volume.persistentVolumeClaim.claimName,
    });
    const { path } = (await core.readPersistentVolume({ name: claim.spec.volumeName })).spec.hostPath;
    if (security.fsGroup) applyFsGroup(path, security);
    return path;
  };

  const env = { KUBERNETES_SERVICE_HOST: "127.0.0.1", KUBERNETES_SERVICE_PORT: `${API_PORT}` };
  for (const { name, value, valueFrom: from } of container.env ?? []) {
    env[name] =
      value ?? (from.fieldRef ? field(from.fieldRef) : (await secret(from.secretKeyRef.name))[from.secretKeyRef.key]);
  }
  const mounts = [];
  for (const { name, mountPath, subPath = "", readOnly } of container.volumeMounts) {
    mounts.push({
      from: join(await pathOf(spec.volumes.find((volume) => volume.name === name)), subPath),
      to: mountPath,
      readOnly,
    });
  }
  // In place of cluster DNS and kube-proxy. It works where a Service's port is its pod's.
  const services = (await core.listNamespacedService({ namespace })).items.map(
    (service) => `${service.metadata.name}.${namespace}.svc`,
  );
  const hosts = join(written("etc", { hosts: `127.0.0.1 localhost ${services.join(" ")}\n` }), "hosts");
  mounts.push({ from: hosts, to: "/etc/hosts", readOnly: true });

  const argv = [...(container.command ?? IMAGE.Entrypoint), ...(container.args ?? [])];
  return {
    argv,
    env,
    mounts,
    user,
    hostname: spec.hostname ?? metadata.name,
    readOnly: security.readOnlyRootFilesystem,
    hasInit: spec.shareProcessNamespace,
  };
}
