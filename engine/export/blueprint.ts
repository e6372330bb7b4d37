/** All that any format is written from. */
import { tmpdir } from "node:os";
import type { Database } from "../duckdb/database.ts";
import { pipelineOf } from "../jobs/prepare.ts";
import type { Anatomy } from "../learners/anatomy.ts";
import { learnerNamed } from "../learners/learners.ts";
import type { Model } from "../model/model.ts";
import { Resources } from "../passes/resources.ts";
import { checkingHere } from "../steps/sql-check.ts";
import { type FeatureTerms, featureTermsOf, refusal } from "./features.ts";
import { type ScoreTerms, scoreTermsOf } from "./scores.ts";

export interface Blueprint {
  readonly model: Model;
  readonly anatomy: Anatomy;
  readonly hasTrees: boolean;
  readonly features: FeatureTerms;
  readonly scores: ScoreTerms;
  /** It can reach no file. */
  database(): Promise<Database>;
}

export interface Exported {
  /** A file's content, or a folder's files by name. */
  readonly content: string | Uint8Array | { readonly files: Record<string, string> };
  /** The columns that it reads. */
  readonly inputs: readonly string[];
  /** DuckDB's query for those, if they are not all raw columns. */
  readonly inputSql?: string;
  /** What its user must know to get Keelfit's scores. */
  readonly notes: readonly string[];
}

const resources = new Resources(tmpdir());

export async function blueprintOf(model: Model): Promise<Blueprint> {
  const anatomy = learnerNamed(model.fitted.learner).anatomy?.(model.fitted, model);
  if (!anatomy) throw refusal(`A ${model.fitted.learner} cannot be exported. Score it with keelfit predict.`);
  const pipeline = await pipelineOf(checkingHere(resources), model);
  const [hasTrees, database] = [anatomy.parts.some(({ kind }) => kind === "trees"), () => resources.expressions()];
  const features = await featureTermsOf(pipeline, model.reading.nullValues ?? [], hasTrees, database);
  return { model, anatomy, hasTrees, features, scores: scoreTermsOf(anatomy, features, model), database };
}

/** The names, with a number after any that an earlier one has, in any case. */
export function distinctNames(names: readonly string[], taken: readonly string[] = []): string[] {
  const used = new Set(taken.map((name) => name.toLowerCase()));
  return names.map((name) => {
    let own = name;
    for (let number = 2; used.has(own.toLowerCase()); number++) own = `${name}_${number}`;
    used.add(own.toLowerCase());
    return own;
  });
}
