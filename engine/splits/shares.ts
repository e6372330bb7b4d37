/** What a manifest's `split` asks for. */
import type { SplitSpec } from "../spec/schema.ts";

/** In the order of SPLITS, the weights by which the rows that no SQL picks are shared out. */
export function weightsOf({ train, validation, test, validationWhere, testWhere }: SplitSpec): number[] {
  const held = [validationWhere ? 0 : validation, testWhere ? 0 : test];
  return [train ?? 1 - held[0] - held[1], ...held];
}

/** The shares of the rows at which the validation rows start, and the test rows. */
export function edgesOf(split: SplitSpec): number[] {
  const [train, validation, test] = weightsOf(split);
  const whole = train + validation + test;
  return [train / whole, (train + validation) / whole];
}

export function hasValidation(split: SplitSpec | undefined): boolean {
  return Boolean(split?.validation || split?.validationWhere);
}

export function problemWithSplit(split: SplitSpec): string | undefined {
  if (!(weightsOf(split)[0] > 1e-12)) return "spec.split leaves no rows to train on. Give its train a weight.";
  const other = split.group === undefined ? split.stratify && "stratify" : "group";
  return split.time !== undefined && other
    ? `spec.split.time puts all the rows in one order, which leaves nothing for ${other} to choose. Remove one of them.`
    : undefined;
}
