/** Exports a model, has a real runtime score it, and holds that to `keelfit predict`. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { DuckDBInstance } from "@duckdb/node-api";
import { afterAll, expect } from "vitest";
import { exportModel } from "../../engine/export/export.ts";
import { folderWith, predict } from "../support/jobs.ts";

const python = spawn(process.env.KEELFIT_PYTHON ?? "python3", [join(import.meta.dirname, "runtimes.py")], {
  stdio: ["pipe", "pipe", "ignore"],
});
const answers = createInterface(python.stdout)[Symbol.asyncIterator]();
afterAll(() => once(python.stdin.end() && python, "close"));

export const DIALECTS = ["duckdb", "postgres", "spark"];
export const RUNTIMES = [...DIALECTS, "onnx", "mlflow"];

const duckdb = await (await DuckDBInstance.create()).connect();

/** A Parquet file of the rows, in which each column has the given type. */
export async function parquetOf(rows, types: Record<string, string>): Promise<string> {
  const names = Object.keys(types);
  const lines = rows.map((row) =>
    JSON.stringify({ cells: names.map((name) => (row[name] == null ? null : String(row[name]))) }),
  );
  const folder = folderWith({ "rows.json": lines.join("\n") });
  const columns = names.map(
    (name, at) => `CAST(cells[${at + 1}] AS ${types[name]}) AS "${name.replaceAll('"', '""')}"`,
  );
  const source = `read_json('${folder}/rows.json', columns = {cells: 'VARCHAR[]'})`;
  await duckdb.run(`SET TimeZone = 'UTC'; COPY (SELECT ${columns} FROM ${source}) TO '${folder}/rows.parquet'`);
  return join(folder, "rows.parquet");
}

export async function scoreBy(runtime: string, model, rows: string) {
  const isSql = DIALECTS.includes(runtime);
  const { content, inputs, inputSql } = await exportModel(
    model,
    isSql ? { format: "sql", dialect: runtime } : { format: runtime },
  );
  const path = content.files ? folderWith(content.files) : join(folderWith({ model: content }), "model");
  python.stdin.write(`${JSON.stringify({ runtime, path, rows, inputs, input_sql: inputSql ?? null })}\n`);
  const answer = JSON.parse((await answers.next()).value);
  if (answer.error) throw new Error(answer.error);
  return answer.rows;
}

export async function keelfitsOf(model, rows: string, detail = {}) {
  return (await predict(model, { "rows.parquet": readFileSync(rows) }, { detail })).rows;
}

function expectNear(found, expected: string, place: string, tolerance = 1e-9) {
  if (expected === "" || found === null) return expect(found ?? "", place).toBe(expected);
  if (!Number.isFinite(Number(expected))) return expect(String(found), place).toMatch(/inf/i);
  expect(Math.abs(Number(found) - Number(expected)), place).toBeLessThanOrEqual(
    tolerance * Math.max(1, Math.abs(Number(expected))),
  );
}

export async function expectSameScores(runtime: string, model, rows: string, expected) {
  const found = await scoreBy(runtime, model, rows);
  expect(found.length).toBe(expected.length);
  expect(expected.filter(({ prediction }) => prediction !== "").length).toBeGreaterThan(expected.length / 4);
  const { classes } = model.label;
  for (const [row, [prediction, ...shares]] of found.entries()) {
    const [wanted, ...wantedShares] = Object.values(expected[row]);
    const place = `${runtime}, row ${row}`;
    if (classes.length === 0) expectNear(prediction, wanted, place);
    else expect(String(prediction ?? "").toLowerCase(), place).toBe(wanted.replace(/^'/, "").toLowerCase());
    const shown = runtime === "onnx" && classes.length === 2 ? shares.slice(1) : shares;
    expect(shown.length).toBe(wantedShares.length);
    for (const [k, share] of shown.entries()) expectNear(share, wantedShares[k], place);
  }
}

/** LightGBM's SHAP values go by whole counts of rows, so other weights agree only roughly. */
export async function expectSameInLightGbm(model, rows: string) {
  const [found, expected] = [await scoreBy("lightgbm", model, rows), await keelfitsOf(model, rows, { explain: true })];
  const members = model.fitted.members?.map(({ fitted }) => fitted) ?? [model.fitted];
  const areCounts = members.every(({ trees }) => trees.every(({ weights }) => weights.every(Number.isInteger)));
  for (const [row, [scores, contributions]] of found.entries()) {
    const cells = Object.entries(expected[row]);
    if (cells[0][1] === "") continue;
    const skipped = Number(model.label.classes.length > 0);
    for (const [k, score] of scores.entries()) expectNear(score, cells[skipped + k][1], `row ${row}`);
    const details = cells.slice(skipped + scores.length);
    const width = contributions.length / scores.length;
    expect(details.length).toBe(scores.length * (width + 1));
    for (const [at, contribution] of contributions.entries()) {
      // Ours are the margin, the baseline and the features. Theirs are the features and the baseline.
      const [name, ours] = details[Math.floor(at / width) * (width + 1) + 1 + ((at + 1) % width)];
      expectNear(contribution, ours, `${name}, row ${row}`, areCounts ? 1e-9 : 1e-5);
    }
  }
}
