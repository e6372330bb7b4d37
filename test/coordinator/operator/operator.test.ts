/** The operator's pure parts. test/cluster runs all of it on a real control plane. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { capacityOf, parseQuantity } from "../../../coordinator/operator/capacity.ts";
import { definitionYaml } from "../../../coordinator/operator/crd.ts";
import {
  lossOf,
  pendingReasonOfEvents,
  pendingReasonOfJob,
  pendingReasonOfSilence,
} from "../../../coordinator/operator/diagnosis.ts";
import { withoutRowData } from "../../../coordinator/operator/status.ts";
import { workerJob } from "../../../coordinator/operator/worker-job.ts";
import { nextStep } from "../../../coordinator/operator/worker-set.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { VERSION } from "../../../engine/version.ts";
import { manifestOf, ROOT, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const GIB = 2 ** 30;
const SIDECAR = { name: "istio-proxy", state: { waiting: { reason: "ErrImagePull" } } };
const inChart = (path: string) => readFileSync(join(ROOT, "helm/keelfit", path), "utf8");

test("the chart's CRD is the one that the schema yields, and its version is the package's", () => {
  expect(inChart("crds/trainingjobs.yaml"), "Run npm run generate.").toBe(definitionYaml());
  expect(parse(inChart("Chart.yaml")).appVersion).toBe(VERSION);
});

describe("a workers' Job", () => {
  const config = {
    image: "keelfit:1",
    dataVolume: {},
    env: [],
    pod: { labels: { team: "a", tier: "b" } },
    dataRoot: "/data",
  };
  const jobOf = (
    executors: number,
    { name = "job", token = "t", pod = {}, image = config.image, avoided = [] } = {},
  ) => {
    const manifest = parseManifest(manifestOf({ ...PEOPLE, cluster: { pod } }, name), "job.yaml");
    const size = { executors, executorCores: 2, executorMemory: GIB };
    return workerJob({ jobId: "0123abcd-0000", token, attempt: 1, manifest }, size, { ...config, image }, avoided);
  };

  test("is made, resized in place, and replaced only when its pods must change", () => {
    const failed = { ...jobOf(2), status: { conditions: [{ type: "Failed", status: "True" }] } };
    const queued = { pod: { labels: { "kueue.x-k8s.io/queue-name": "team" } } };
    const steps = [
      [jobOf(2, queued), jobOf(2, queued), "nothing"],
      [jobOf(2, queued), jobOf(5, queued), "delete"],
      [{ ...jobOf(2), status: { succeeded: 1 } }, jobOf(2), "delete"],
      [undefined, jobOf(2), "create"],
      [undefined, jobOf(0), "nothing"],
      [jobOf(2), jobOf(2), "nothing"],
      [jobOf(2), jobOf(5), "resize"],
      [jobOf(2), jobOf(0), "delete"],
      [failed, jobOf(2), "delete"],
      [jobOf(2), jobOf(2, { image: "keelfit:2" }), "delete"],
      [jobOf(2), jobOf(2, { token: "another" }), "delete"],
    ];
    expect(steps.map(([found, wanted]) => nextStep(found, wanted))).toEqual(steps.map(([, , step]) => step));
  });

  test("stays off a node that was set aside, under each of its own terms", () => {
    const terms = [{ matchExpressions: [{ key: "disk", operator: "Exists" }] }, { matchFields: [{ key: "own" }] }];
    const affinity = { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: terms } } };
    const { nodeAffinity } = jobOf(2, { pod: { affinity }, avoided: ["a"] }).spec.template.spec.affinity;
    const notA = { key: "metadata.name", operator: "NotIn", values: ["a"] };
    expect(nodeAffinity.requiredDuringSchedulingIgnoredDuringExecution.nodeSelectorTerms).toEqual([
      { ...terms[0], matchFields: [notA] },
      { matchFields: [{ key: "own" }, notA] },
    ]);
  });

  test("has a name that suits a host, holds no credential, and cannot be labelled as the coordinator", () => {
    const labels = { tier: "c", "app.kubernetes.io/component": "coordinator" };
    const job = jobOf(1000, { name: `${"a.b".repeat(20)}xyz`, token: "the-credential", pod: { labels } });
    expect(`${job.metadata.name}-999`).toMatch(/^[a-z\d][-a-z\d]{1,62}$/);
    expect(JSON.stringify(job)).not.toContain("the-credential");
    expect(job.spec.template.metadata.labels).toMatchObject({
      team: "a",
      tier: "c",
      "app.kubernetes.io/component": "worker",
    });
  });
});

test("a pod that Kubernetes takes away is no loss, and one that breaks is", () => {
  const podThat = (status, metadata = {}) => ({
    metadata: { name: "w", ...metadata },
    spec: { nodeName: "a", containers: [] },
    status: { phase: "Failed", ...status },
  });
  const exited = {
    containerStatuses: [SIDECAR, { name: "worker", state: { terminated: { exitCode: 1, message: "last words" } } }],
  };
  const preempted = podThat({ ...exited, conditions: [{ type: "DisruptionTarget", status: "True" }] });
  for (const pod of [preempted, podThat(exited, { deletionTimestamp: "now" }), podThat({ reason: "OutOfcpu" })]) {
    expect(lossOf(pod)).toBeUndefined();
  }
  expect(lossOf(podThat(exited))).toEqual({ subject: "w", how: "exited with status 1", detail: "last words" });
  expect(lossOf(podThat({ reason: "Evicted", message: "Over the limit" })).detail).toContain("workers.scratchSize");
  const pressed = podThat({ reason: "Evicted", conditions: [{ type: "DisruptionTarget", status: "True" }] });
  const rebooted = podThat({
    containerStatuses: [{ name: "worker", state: { terminated: { exitCode: 255, reason: "Unknown" } } }],
  });
  expect([pressed, rebooted].map(lossOf)).toMatchObject([{ reason: "Evicted", machine: "a" }, { machine: "a" }]);
});

test("a pod that runs but never attaches, and a Job that a queue holds, each say why they are pending", () => {
  const pod = {
    metadata: { name: "w" },
    status: { containerStatuses: [SIDECAR, { name: "worker", state: { running: { startedAt: new Date(0) } } }] },
  };
  expect([pendingReasonOfSilence(pod, 5000), pendingReasonOfSilence(pod, 60_000)?.reason]).toEqual([
    undefined,
    "CoordinatorUnreachable",
  ]);
  expect(pendingReasonOfSilence(pod, 60_000, 55_000), "just after a restart").toBeUndefined();
  expect(pendingReasonOfEvents([{ reason: "FailedMount", message: "no nas" }, { reason: "Other" }]).message).toMatch(
    /no nas\. Check the chart's data/,
  );
  expect([pendingReasonOfJob({ spec: {} }), pendingReasonOfJob({ spec: { suspend: true } })?.reason]).toEqual([
    undefined,
    "WorkersHeld",
  ]);
});

describe("the cluster's size", () => {
  const node = (name: string, spec = {}, status = "True") => ({
    metadata: { name },
    spec,
    status: { allocatable: { cpu: "3920m", memory: "16Gi" }, conditions: [{ type: "Ready", status }] },
  });
  const nodes = [
    node("a"),
    node("b"),
    node("c", { unschedulable: true }),
    node("d", { taints: [{ effect: "NoSchedule" }] }),
    node("e", {}, "Unknown"),
  ];
  const resources = { requests: { cpu: "1", memory: "1.5Gi" }, limits: { cpu: "2", memory: "4Gi" } };
  const pods = [
    { spec: { nodeName: "a", containers: [{ resources }] } },
    { spec: { containers: [{ resources }] }, status: { phase: "Succeeded" } },
  ];
  const quotas = [
    { spec: { hard: { cpu: "10", "limits.cpu": "10", pods: "3" } } },
    { spec: { hard: { cpu: "1" }, scopes: ["BestEffort"] } },
  ];

  test("is what is given, else what a quota leaves, else what the usable nodes have", () => {
    expect(capacityOf({ cores: 99, memory: GIB }, { quotas, pods, nodes })).toMatchObject({ cores: 99, memory: GIB });
    expect(capacityOf({}, { quotas, pods, nodes })).toMatchObject({ cores: 8, memory: 30.5 * GIB });
    expect(capacityOf({}, { quotas: [], pods, nodes }).hosts).toEqual([
      { name: "a", cores: 2, memory: 14.5 * GIB },
      { name: "b", cores: 3, memory: 16 * GIB },
    ]);
    expect(capacityOf({}, { quotas, pods })).toMatchObject({
      hosts: [],
      whyEmpty: expect.stringContaining("cluster.memory"),
    });
  });

  test("leaves out what other namespaces' pods take of a node, with their sidecars", () => {
    const asking = (cpu: string, more = {}) => ({ resources: { requests: { cpu } }, ...more });
    const initContainers = [asking("1"), asking("500m", { restartPolicy: "Always" })];
    const foreignPods = [{ spec: { nodeName: "b", containers: [asking("1500m")], initContainers } }];
    expect(capacityOf({}, { quotas: [], pods: [], nodes, foreignPods }).hosts.map(({ cores }) => cores)).toEqual([
      3, 1,
    ]);
  });

  test("reads every form of quantity", () => {
    expect(
      ["2", "250m", "1.5Gi", "128974848", "129e6", "129M", "1k", "1Ki", "1E"].map((text) => parseQuantity(text)),
    ).toEqual([2, 0.25, 1.5 * GIB, 128_974_848, 129e6, 129e6, 1000, 1024, 1e18]);
  });
});

test.each([
  ["a bad cell", "x,y\n1,0\nSECRET,1\n", {}],
  ["a label with one value", "x,y\n1,SECRET\n", {}],
  ["a first row that is taken for a header", "SECRET,y\n1,0\n", { features: { numeric: ["unheard"] } }],
  [
    "SQL that fails on a value",
    "x,y,t\n1,0,SECRET\n2,1,a\n",
    { steps: [{ derive: { column: "x", sql: "t::INTEGER" } }] },
  ],
  [
    "SQL that raises a value",
    "x,y,t\n1,0,SECRET\n2,1,a\n",
    { steps: [{ derive: { column: "x", sql: "strptime(t, '%Y')" } }] },
  ],
])("a status tells of %s without quoting the rows", async (_, csv, more) => {
  const spec = { features: { numeric: ["x"] }, ...more };
  const failure = await train(csv, spec).catch((error) => error);
  expect(failure.message).toContain("SECRET");
  const shown = withoutRowData(failure, JSON.parse(manifestOf(spec)));
  expect([shown.includes("SECRET"), shown.slice(0, 10), shown]).toEqual([
    false,
    failure.message.slice(0, 10),
    expect.stringContaining("keelfit status test"),
  ]);
});

describe("a manifest that has been through kubectl", () => {
  const csv = toCsv(people(100).map((row) => ({ ...row, city: row.id === 5 ? null : row.city })));

  test("gives the same model though its maps were sorted", async () => {
    const withColumns = async (columns) => (await train(csv, { ...PEOPLE, data: { columns } })).files["model.json"];
    expect(await withColumns({ x: "double", city: "string" })).toBe(await withColumns({ city: "string", x: "double" }));
  });

  test("warns if a word to fill with became a boolean", async () => {
    const { report } = await train(csv, { ...PEOPLE, steps: [{ fillNulls: { columns: ["city"], value: false } }] });
    expect(report.warnings).toContainEqual(expect.stringContaining('fills the text column "city" with false'));
  });
});
