/** All that the rest of Keelfit knows of a learner. */
import type { z } from "zod";
import type { ExampleSchema, Features } from "../examples/examples.ts";
import type { Classifier } from "../tasks/classification/scores.ts";
import type { Regressor } from "../tasks/regression/scores.ts";
import type { Anatomy } from "./anatomy.ts";
import type { Trainer } from "./trainer.ts";
import type { View } from "./view.ts";

/** The numeric features, then the number of each categorical one's level, which training must have seen. */
export type RowValues = readonly number[];

/**
 * From features to raw predictions, as Spark calls them: margins, or the means of leaves, each as a column. A row's
 * must depend on its values alone, to the last bit, or ties would depend on partitioning.
 */
export interface Scorer<Fitted, Compiled> {
  /**
   * The form that is sent to workers, in which a large model should be typed arrays: every thread gets a copy
   * of any objects.
   */
  compile(fitted: Fitted, schema: ExampleSchema): Compiled;
  raw(compiled: Compiled, schema: ExampleSchema, features: Features): Float64Array[];
  /** Gives the very bits that `raw` does, with none of its set-up for a block of rows. */
  forOneRow(fitted: Fitted, schema: ExampleSchema): (values: RowValues) => Float64Array[];
  /** Why a stored model cannot belong to the schema, if it cannot. */
  mismatch(fitted: Fitted, schema: ExampleSchema): string | undefined;
  /** @param tree Which one, of a model that has several. */
  show(fitted: Fitted, schema: ExampleSchema, tree?: number): View;
}

/** For each task, what makes its scores of raw predictions. */
export interface Predictors<Model> {
  classification: Classifier<Model>;
  regression: Regressor<Model>;
}

/** Its optional fields, and its trainer's, are abilities: a learner that lacks one need not know of it. */
export interface Learner<Parameters extends z.ZodObject, Stored extends z.ZodObject, Compiled> {
  /** What a manifest may give it, with the defaults. A learner of several tasks has `task` among them. */
  readonly parameters: Parameters;
  /** model.json's `fitted`, whose `learner` is the learner's name. */
  readonly fitted: Stored;
  readonly scorer: Scorer<z.output<Stored>, Compiled>;
  /** Those that it can do. Each may read the fields that the stored and the compiled model share. */
  readonly tasks: Partial<Predictors<z.output<Stored> | Compiled>>;
  /** An import of its own, so that scoring loads no solver. */
  loadTrainer(): Promise<Trainer<z.output<Parameters>, z.output<Stored>>>;
  /** For explanations and exports. */
  anatomy?(fitted: z.output<Stored>, schema: ExampleSchema): Anatomy;
  /** Its scorer and its trainer take `Features.sparse`. */
  readonly takesSparse?: true;
  /** They take null numeric features, as NaN. For any other learner, nulls that are kept are filled in. */
  readonly takesNulls?: true;
  /** Its trainer takes `Features.offsets`, and its raw prediction is one margin, to which they are added. */
  readonly takesOffset?: true;
  /** The first format of model.json that could hold a model of it, if that is not the third. */
  formatOf?(fitted: z.output<Stored>): number;
}

/** Infers the types, and so holds a learner's parts to each other. */
export function defineLearner<Parameters extends z.ZodObject, Stored extends z.ZodObject, Compiled>(
  learner: Learner<Parameters, Stored, Compiled>,
): Learner<Parameters, Stored, Compiled> {
  return learner;
}
