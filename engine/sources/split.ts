/** A row's split depends on the seed and its place in the data alone: not on partitions, formats or other rows. */
import { DROPPED, type Frame } from "../columns/frame.ts";
import type { Stage } from "../passes/contract.ts";
import { bitsFor, toFraction } from "../random.ts";
import type { SplitSpec } from "../spec/schema.ts";
import { edgesOf } from "../splits/shares.ts";

export interface Splitting {
  readonly split: SplitSpec | undefined;
  /** The place in the data of each partition's first row. */
  readonly firstPlaces: readonly number[];
}

export function drawsFor(seed: number): (place: number) => number {
  const bitsAt = bitsFor(seed, "split");
  return (place) => toFraction(bitsAt(place));
}

export const splitStage: Stage<Frame, Splitting, Frame> = {
  name: "split",
  apply(frame, { split, firstPlaces }, { index }) {
    if (split) assignRoles(frame.roles, firstPlaces[index], split);
    return { ...frame, firstPlace: firstPlaces[index] };
  },
};

function assignRoles(roles: Uint8Array, firstPlace: number, split: SplitSpec): void {
  const draw = drawsFor(split.seed);
  const [validationFrom, testFrom] = edgesOf(split);
  for (let row = 0; row < roles.length; row++) {
    const drawn = draw(firstPlace + row);
    if (roles[row] !== DROPPED) roles[row] = Number(drawn >= validationFrom) + Number(drawn >= testFrom);
  }
}
