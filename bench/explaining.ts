/** `keelfit predict --explain`, from start to exit, beside LightGBM's bare pred_contrib on the same trees and rows. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runKeelfit } from "./contenders.ts";
import { atMost, median, pathOf, pythonWithPeers, type Result, rounded, run } from "./measure.ts";
import { measureProcess } from "./process.ts";
import { dataIn, WORKLOADS, type Workload } from "./workloads.ts";

const RACES: [workload: Workload, files: string, rows: number][] = [
  [WORKLOADS.boosting, "flights-3m.parquet", 50_000],
  [WORKLOADS["boosting-deep"], "flights-3m.parquet", 4_000],
  [WORKLOADS["boosting-wide-leaves"], "*.parquet", 50_000],
];

export async function benchExplaining(folder: string, turns: number): Promise<Result[]> {
  const out = mkdtempSync(join(tmpdir(), "keelfit-bench-"));
  const [keelfit, peer] = [
    [process.execPath, pathOf("dist/cli/main.js")],
    [pythonWithPeers(), pathOf("bench/peers/contributions.py")],
  ];
  const results: Result[] = [];
  try {
    for (const [workload, files, rows] of RACES) {
      const data = dataIn(folder, workload.data);
      writeFileSync(join(out, "model.json"), (await runKeelfit(workload, data)).model);
      const exported = await measureProcess([
        ...keelfit,
        "export",
        out,
        "--format",
        "lightgbm",
        "--out",
        join(out, "model.txt"),
        "--json",
      ]);
      writeFileSync(join(out, "export.json"), exported.stdout);
      run(peer[0], peer[1], "sample", out, join(data, files), String(rows));
      const [ours, theirs]: number[][] = [[], []];
      let difference = 0;
      for (let turn = 0; turn < turns; turn++) {
        ours.push(
          (
            await measureProcess([
              ...keelfit,
              "predict",
              out,
              join(out, "rows.parquet"),
              "--explain",
              "--out",
              join(out, "ours.arrow"),
            ])
          ).seconds,
        );
        const found = JSON.parse((await measureProcess([...peer, "explain", out])).stdout);
        theirs.push(found.seconds);
        difference = found.difference;
      }
      console.log(
        `${workload.title}, ${rows} rows: Keelfit ${rounded(median(ours))} s, LightGBM ${rounded(median(theirs))} s`,
      );
      results.push(
        atMost(`explain, ${workload.title}: Keelfit / LightGBM`, median(ours) / median(theirs), 1),
        atMost(`explain, ${workload.title}: largest difference`, difference, 1e-9),
      );
    }
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
  return results;
}
