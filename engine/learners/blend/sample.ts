/** As many of the training rows as one thread can hold, and fit whole models to. */
import { TRAIN } from "../../columns/frame.ts";
import { balanced, classSizesIn } from "../../examples/balance.ts";
import type { ExampleSchema, Examples } from "../../examples/examples.ts";
import { gather } from "../../examples/gather.ts";
import { decode, encode } from "../../passes/codec.ts";
import type { Cluster } from "../../passes/contract.ts";
import { constant } from "../../passes/parameters.ts";
import type { TrainingSet } from "../trainer.ts";

const [LEAST_ROWS, MOST_ROWS, MOST_CELLS] = [2000, 100_000, 3_000_000];
/** A sparse row is taken to have so many. */
const SPARSE_CELLS = 100;
/** A rare class keeps at least this share of an equal part of the sample, or all its rows. They then weigh less. */
const LEAST_CLASS_SHARE = 0.1;

export interface Sample {
  readonly examples: Examples;
  readonly schema: ExampleSchema;
}

export async function sampleOf(cluster: Cluster, data: TrainingSet): Promise<Sample> {
  const { schema } = data;
  const cells = schema.features.categorical.length + (data.isSparse ? SPARSE_CELLS : schema.features.numeric.length);
  const wanted = Math.max(LEAST_ROWS, Math.min(MOST_ROWS, MOST_CELLS / cells));
  const chance = Math.min(1, wanted / data.rows);
  const { rows } = chance < 1 && schema.label.classes.length > 0 ? await classSizesIn(cluster, data) : { rows: [] };
  const chances = rows.map((count) =>
    Math.min(1, Math.max(chance, (LEAST_CLASS_SHARE * wanted) / rows.length / count)),
  );
  const isEven = chances.every((own) => own === chance);
  const examples = await gather(cluster, data.examples, { split: TRAIN, chances: isEven ? [chance] : chances });
  if (isEven) return { examples, schema };
  return {
    examples: balanced(
      examples,
      chances.map((own) => chance / own),
    ),
    schema: { ...schema, weight: schema.weight ?? "the sample's weights" },
  };
}

/** As a pass's parameter, which travels once. */
export function packSample(sample: Sample): Uint8Array {
  return constant(encode(sample));
}

const unpacked = new WeakMap<Uint8Array, Sample>();

export function unpackSample(bytes: Uint8Array): Sample {
  const sample = unpacked.get(bytes) ?? decode<Sample>(bytes);
  unpacked.set(bytes, sample);
  return sample;
}
