import { copyFileSync, rmSync, symlinkSync } from "node:fs";
import { rowCount } from "../../columns/coding.ts";
import { literal } from "../../duckdb/quoting.ts";
import type { Resources } from "../../passes/resources.ts";
import type { PredictionWriter } from "./writer.ts";

/** DuckDB sees only names in the scratch folder, never the user's path, which it might take for a glob or a URL. */
async function copyTo(path: string, query: string, resources: Resources): Promise<void> {
  const staged = resources.scratchPath(".parquet");
  try {
    await (await resources.files()).run(`COPY (${query}) TO ${literal(staged)} (FORMAT parquet)`);
    copyFileSync(staged, path);
  } finally {
    rmSync(staged, { force: true });
  }
}

export const parquetWriter: PredictionWriter = {
  async writePart(path, columns, _isFirst, resources) {
    const rows = new Uint32Array(rowCount(columns[0].column)).map((_, row) => row);
    await (await resources.files()).withTable(columns, rows, (query) => copyTo(path, query, resources));
  },

  async joinParts(path, parts, resources) {
    const links = parts.map(() => resources.scratchPath(".parquet"));
    try {
      for (const [i, part] of parts.entries()) symlinkSync(part, links[i]);
      await copyTo(path, `FROM read_parquet([${links.map(literal).join(", ")}], hive_partitioning = false)`, resources);
    } finally {
      for (const link of links) rmSync(link, { force: true });
    }
  },
};
