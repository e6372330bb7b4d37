import { bitsFor, mix } from "../../engine/random.ts";

/** What the kernel that draws bags should give, one row at a time. */
export function timesInBag(bagging, treeIndex: number, place: number): number {
  if (!bagging) return 1;
  const draw = mix(bitsFor(bagging.seed, "bags")(place) + mix(treeIndex + 1));
  return bagging.cuts.filter((cut) => draw > cut).length;
}
