/** What the commands that need no coordinator print with --json, and write. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Build, FIXTURES, filesIn } from "../build.ts";
import { columnsOf, type Facts, shapeOf } from "../facts.ts";
import { outputsOf, withTables } from "./manifests.ts";

const ONE_CORE = ["--max-cores", "1"];
const onOneCore = (line: string): string[] => [...line.split(" "), ...ONE_CORE];
const show = (model: string): string[] => ["show", join(FIXTURES, "models", model)];

const COMMANDS = {
  train: onOneCore("train data.csv --label y"),
  predict: onOneCore("predict out/data data.csv --keep n --out predictions.csv"),
  evaluate: onOneCore("evaluate out/data data.csv --out scores"),
  describe: onOneCore("describe data.csv --by y"),
  sql: ["sql", "SELECT n, city FROM t", "--table", "t=data.csv", ...ONE_CORE],
  plan: onOneCore("plan out/data/job.yaml --cluster-cores 8 --cluster-memory 64g --executor-cores 1"),
  scale: onOneCore("scale out/data/job.yaml --out sizes"),
  "show of a linear model": show("v1/4bafe9d-binomial"),
  "show of a tree": show("v1/4bafe9d-tree"),
  "show of boosting": show("v2/4a91bb0-boosting"),
  "show of a perceptron": show("v2/4a91bb0-perceptron"),
};

export function results(build: Build): Promise<Facts> {
  return withTables(async (folder) => {
    const printed = Object.entries(await build.results(COMMANDS, folder));
    const columnsIn = (file: string): string[] => columnsOf(readFileSync(join(folder, file), "utf8"), file);
    return {
      ...Object.fromEntries(printed.map(([name, result]) => [name, shapeOf(result)])),
      "files of train": outputsOf(filesIn(join(folder, "out/data"))),
      "files of predict": columnsIn("predictions.csv"),
      "files of evaluate": readdirSync(join(folder, "scores")),
      "files of scale": [...readdirSync(join(folder, "sizes")), ...columnsIn("sizes/scale.csv")],
    };
  });
}
