/** The addresses of the cluster, and the bridge that joins its nodes to the control plane. It leads nowhere else. */
import { execFileSync } from "node:child_process";

export const NODES = ["node-1", "node-2"];

const VERSIONS = {
  4: {
    ...{ host: "192.168.77.1", prefix: 24, services: "10.96.0.0/24", dns: "10.96.0.10", allPods: "10.244.0.0/16" },
    ...{ anywhere: "0.0.0.0/0", addressType: "IPv4" },
    nodes: [1, 2].map((n) => ({ address: `192.168.77.1${n}`, pods: `10.244.${n}.0/24` })),
  },
  6: {
    ...{ host: "fd00:77::1", prefix: 64, services: "fd00:96::/112", dns: "fd00:96::a", allPods: "fd00:244::/32" },
    ...{ anywhere: "::/0", addressType: "IPv6" },
    nodes: [1, 2].map((n) => ({ address: `fd00:77::1${n}`, pods: `fd00:244:${n}::/64` })),
  },
};

export const NETWORK = VERSIONS[process.env.IP_VERSION ?? 4];

const routesToPods = (except?: number) =>
  NETWORK.nodes.flatMap(({ address, pods }, at) => (at === except ? [] : `route add ${pods} via ${address}`));

/** Only for a network namespace that is still empty. */
export function makeBridge() {
  const links = JSON.parse(execFileSync("ip", ["-json", "address", "show", "up"], { encoding: "utf8" }));
  if (links.some(({ ifname }) => ifname)) throw new Error("Run this through npm run test:nodes, which isolates it.");
  const commands = [
    ...["link set lo up", "link add nodes up type bridge"],
    `address add ${NETWORK.host}/${NETWORK.prefix} dev nodes nodad`,
    ...NODES.flatMap((node) => [`tuntap add ${node} mode tap`, `link set ${node} master nodes up`]),
    ...routesToPods(),
  ];
  execFileSync("ip", ["-batch", "-"], { input: commands.join("\n"), stdio: "pipe" });
}

/** What machine/init reads, by file name. */
export function networkFiles(node: number) {
  const { host, prefix, allPods, anywhere } = NETWORK;
  const { address, pods } = NETWORK.nodes[node];
  const commands = [
    `address add ${address}/${prefix} dev eth0`,
    `route add ${anywhere} via ${host}`,
    ...routesToPods(node),
  ];
  const ipam = { type: "host-local", dataDir: "/run/cni", ranges: [[{ subnet: pods }]], routes: [{ dst: anywhere }] };
  return {
    network: [`HOST=${host} ADDRESS=${address} ALL_PODS=${allPods}`, ...commands.map((line) => `ip ${line}`)].join(
      "\n",
    ),
    "pods.conflist": JSON.stringify({
      ...{ cniVersion: "0.4.0", name: "pods" },
      plugins: [{ type: "bridge", isGateway: true, hairpinMode: true, ipam }],
    }),
  };
}
