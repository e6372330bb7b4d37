/** Has a build write test/fixtures/models/vFORMAT/COMMIT-NAME: each model, and what that build predicts with it. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { type Build, FIXTURES, INPUTS, readSpecs } from "../build.ts";

const MODELS = join(FIXTURES, "models");

export async function recordModels(build: Build, commit: string, mayRefuse: boolean): Promise<void> {
  const others = globSync("v*/*/model.json", { cwd: MODELS, ignore: [`*/${commit}-*/**`], absolute: true });
  const stored = new Set(others.map((path) => readFileSync(path, "utf8")));
  for (const [name, spec] of Object.entries(readSpecs(join(INPUTS, "models.yaml")))) {
    const files = await build.train(MODELS, spec).catch((error) => {
      if (!mayRefuse) throw error;
      console.warn(`Left out ${name}. ${error.message.trim().split("\n").at(-1)}`);
    });
    const model = files?.["model.json"];
    if (!model || stored.has(model)) continue;
    const folder = join(MODELS, `v${JSON.parse(model).formatVersion}`, `${commit}-${name}`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "model.json"), model);
    await build.keelfit(["predict", ".", "../../rows.csv", "--out", "predictions.csv"], folder);
  }
}
