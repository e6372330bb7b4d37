import { expect, test } from "vitest";
import { describeWithSharedData, keelfit } from "../support/jobs.ts";
import { expectClose } from "../support/naive.ts";
import { expectSameOverGrpc, reference, run, standIn } from "../support/reference-jobs.ts";

describeWithSharedData("the airline jobs", () => {
  test.each(["airline/lasso.yaml", "airline/forest.yaml"])(
    "%s gives the same model.json over gRPC as from keelfit train",
    (manifest) => expectSameOverGrpc(manifest),
  );

  test("airline/forest.yaml on the real sample", async () => {
    const { metrics } = await run("airline/forest.yaml");
    expect(metrics.fit).toMatchObject({ trees: 100, depth: 5, passes: 5, features: 22 });
    expect(metrics.test.areaUnderROC).toBeGreaterThanOrEqual(0.59);
  });

  test("airline/lasso.yaml on the real sample", async () => {
    expectClose([(await run("airline/lasso.yaml")).metrics.test.areaUnderROC], [0.608], 0.01);
    const { metrics, expectCoefficients } = await run("airline/lasso.yaml", "--set", "split=null");
    expect([metrics.rows.train, metrics.fit.features]).toEqual([126_207, 719]);
    expectClose([metrics.fit.objective], [0.6766123995], 1e-9);
    expectClose([metrics.train.areaUnderROC], [0.613544], 1e-6);
    expectCoefficients(
      { "Month=12": 0.142572, "Month=9": -0.30366, "Origin=ATL": 0.351279, "Dest=EWR": 0.15914 },
      1e-6,
    );
  });

  test("airline/lasso.yaml on the 0.04 stand-in converges in at most 12 passes", async () => {
    const { metrics } = await run(
      "airline/lasso.yaml",
      "--set",
      "split=null",
      "--data-root",
      standIn("airline", "0.04"),
    );
    expectClose([metrics.fit.objective], [0.6795059551], 1e-9);
    expect(metrics.fit.converged).toBe(true);
    expect(metrics.fit.passes).toBeLessThanOrEqual(12);
  });

  test.each([
    ["96g", 9, "clusterCores"],
    ["250g", 7, "clusterMemory"],
  ])("the published cluster gives %s executors: %i", async (memory, executors, limitedBy) => {
    const cluster = ["--cluster-cores", "324", "--cluster-memory", "1800g"];
    const { stdout } = await keelfit([
      "plan",
      reference("airline/lasso.yaml"),
      ...cluster,
      "--executor-memory",
      memory,
      "--json",
    ]);
    expect(JSON.parse(stdout)).toMatchObject({ executors, cores: 36 * executors, limitedBy });
  });
});
