/** Members see only the training rows. If one thread can hold those, each is fitted whole on some thread, all at once. */
import { TRAIN } from "../../columns/frame.ts";
import { counted, KeelfitError } from "../../errors.ts";
import { type ExampleSets, featureNames } from "../../examples/examples.ts";
import { allTraining } from "../../examples/subsets.ts";
import { Dataset, type DriverContext, type Stage } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../../passes/sums.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import { importancesOf } from "../trees/importances.ts";
import { outputCount } from "../trees/stored-tree.ts";
import { shapeStage, type TrainedMember, trainMember, trainMemberHere } from "./members.ts";
import { packSample, sampleOf, unpackSample } from "./sample.ts";
import type { Blend, BlendParameters, Member } from "./schema.ts";

const memberPass = perPartitionPass<Member, Uint8Array, TrainedMember>(
  "blend-member",
  ({ data, resources }, packed) => {
    const { examples, schema } = unpackSample(packed);
    return trainMemberHere(allTraining(examples), schema, data, resources);
  },
);

const trainingStage: Stage<ExampleSets, null, ExampleSets> = {
  name: "blend-training-rows",
  keepsInput: true,
  apply: ({ splits }) => allTraining(splits[TRAIN]),
};

export const trainer: Trainer<BlendParameters, Blend> = {
  passes: [memberPass],
  stages: [trainingStage, shapeStage],

  async train(context, data, { members, intercepts: given }) {
    const { features } = data.schema;
    const outputs = outputCount(data.schema);
    const intercepts = given ?? Array<number>(outputs).fill(0);
    if (intercepts.length !== outputs) {
      const problem = `spec.model.blend.intercepts has ${counted(intercepts.length, "number")}, and this label needs ${outputs}`;
      throw new KeelfitError("data", `${problem}. Mend them, or run auto again on this data.`);
    }
    const trained = await trainAll(context, data, members);
    const numbers = new Map(featureNames(features).map((name, at) => [name, at]));
    const shares = trained.map(
      ({ importances, fitted }) =>
        new Map(
          [...importances].map(([name, share]) => [numbers.get(name) as number, share * Math.abs(fitted.weight)]),
        ),
    );
    return {
      fitted: { learner: "blend", intercepts, members: trained.map(({ fitted }) => fitted) },
      fit: { passes: total(trained.map(({ fit }) => fit.passes)), features: numbers.size, members: members.length },
      tables: { "importances.csv": importancesOf(shares, features, "together") },
    };
  },
};

async function trainAll(
  context: DriverContext,
  data: TrainingSet,
  members: readonly Member[],
): Promise<TrainedMember[]> {
  const { examples, schema } = await sampleOf(context.cluster, data);
  // The sample took a pass of its own.
  const report = (done: number, passes = 0): void =>
    context.progress({ stage: "fit", rows: data.rows, passes: 1 + passes, fraction: done / members.length });
  report(0);
  if (examples.rows === data.rows && schema === data.schema) {
    const packed = packSample({ examples, schema });
    return resultsOf(await context.cluster.run(memberPass, Dataset.of(members), packed, (_, done) => report(done)));
  }
  const [training, trained] = [
    { ...data, examples: data.examples.through(trainingStage, null) },
    [] as TrainedMember[],
  ];
  for (const member of members) {
    const progress: DriverContext["progress"] = ({ fraction = 0, passes = 0 }) =>
      report(trained.length + fraction, total([passes, ...trained.map(({ fit }) => fit.passes)]));
    trained.push(await trainMember({ ...context, progress, warn() {} }, training, member, examples));
  }
  return trained;
}
