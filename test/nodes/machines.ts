/** Two real nodes, each a virtual machine with containerd, a kubelet, kube-proxy and enforced NetworkPolicies. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { NETWORK, NODES, networkFiles } from "./network.ts";

const { KEELFIT_TEST_DISK: DISK, KEELFIT_TEST_PROGRAMS: PROGRAMS, KEELFIT_TEST_IMAGES: IMAGES } = process.env;

const KUBELET = {
  ...{ apiVersion: "kubelet.config.k8s.io/v1beta1", kind: "KubeletConfiguration" },
  authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
  authorization: { mode: "AlwaysAllow" },
  ...{ clusterDNS: [NETWORK.dns], clusterDomain: "cluster.local", cgroupDriver: "cgroupfs" },
  volumePluginDir: "/etc/volume-drivers",
  // So that a changed Secret, and a full scratch volume, are seen sooner.
  ...{ syncFrequency: "20s", volumeStatsAggPeriod: "20s" },
};

/** The folder that the nodes only read. */
function writeShare(plane) {
  const folder = join(plane.folder, "host");
  const files = {
    kubeconfig: readFileSync(plane.kubeconfig),
    "certificates/apiserver.crt": readFileSync(plane.certificate),
    "account/ca.crt": readFileSync(plane.certificate),
    "account/token": plane.token,
  };
  for (const [at, node] of NODES.entries()) {
    const own = { ...networkFiles(at), "kubelet.json": JSON.stringify(KUBELET) };
    for (const [name, text] of Object.entries(own)) files[`${node}/${name}`] = text;
  }
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  cpSync(join(import.meta.dirname, "machine"), join(folder, "machine"), { recursive: true });
  cpSync(PROGRAMS, join(folder, "programs"), { recursive: true, verbatimSymlinks: true });
  return folder;
}

export function startMachines(plane) {
  const [host, volumes] = [writeShare(plane), join(plane.folder, "volumes")];
  mkdirSync(join(volumes, "logs"), { recursive: true });
  const running = new Map();
  const disksOf = (node: string) => ["root", "images"].map((disk) => join(plane.folder, `${node}-${disk}`));

  const powerOn = (node: string) => {
    const share = (tag: string, path: string) => `local,mount_tag=${tag},path=${path},security_model=passthrough`;
    const flags = [
      // Emulated, as KVM inside another virtual machine can bring that one down.
      ["-accel", "tcg,thread=multi", "-cpu", "Nehalem", "-smp", "3", "-m", "6G"],
      ["-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot"],
      ["-kernel", join(DISK, "kernel"), "-initrd", join(DISK, "initrd")],
      ["-append", `console=ttyS0 quiet no_timer_check mitigations=off panic=-1 NODE=${node}`],
      ...disksOf(node).map((file) => ["-drive", `file=${file},format=raw,if=virtio,cache=unsafe`]),
      ["-virtfs", `${share("host", host)},readonly=on`, "-virtfs", share("volumes", volumes)],
      ["-netdev", `tap,id=net,ifname=${node},script=no,downscript=no`],
      ["-device", `virtio-net-pci,netdev=net,romfile=,mac=52:54:00:00:00:0${NODES.indexOf(node) + 1}`],
    ];
    const log = openSync(join(volumes, `logs/${node}-console.log`), "a");
    const child = spawn("qemu-system-x86_64", flags.flat(), { stdio: ["ignore", log, log] });
    running.set(node, { child, closed: once(child, "close") });
  };
  /** As by pulling the plug: no connection is closed. */
  const powerOff = async (node: string) => {
    running.get(node).child.kill("SIGKILL");
    await running.get(node).closed;
  };

  for (const node of NODES) {
    for (const [at, copy] of disksOf(node).entries()) {
      execFileSync("cp", ["--sparse=always", [join(DISK, "disk"), IMAGES][at], copy]);
    }
    powerOn(node);
  }
  return { volumes, powerOn, powerOff, stop: () => Promise.all(NODES.map(powerOff)) };
}
