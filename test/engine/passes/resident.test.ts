import { expect, test } from "vitest";
import { moveIn, visit } from "../../../engine/passes/resident.ts";

const [ROOMY, FULL] = [{ excess: () => -Infinity }, { excess: () => 1 }];

const raise = (image) =>
  visit([image], (workspace, [base]) => {
    workspace.u8[base + 1]++;
    // The memory grows, which detaches every view of it.
    workspace.reserve(40 << 20);
  });

test.each([ROOMY, FULL])("an image has what visits did to it, whether or not there was room for it", (memory) => {
  const image = { home: `room ${memory.excess()}`, name: "a", bytes: Uint8Array.of(1, 2, 3) };
  expect(moveIn(image, memory)).toBe(memory === ROOMY);
  raise(image);
  raise(image);
  expect([...image.bytes]).toEqual([1, 4, 3]);
});

test("one that comes back from disk takes its old place, and so needs no more room", () => {
  const image = { home: "returning", name: "a", bytes: Uint8Array.of(1, 2, 3) };
  moveIn(image, ROOMY);
  const copy = { ...image, bytes: Uint8Array.of(7, 8, 9) };
  expect([moveIn(copy, FULL), moveIn({ ...copy, name: "b" }, FULL)]).toEqual([true, false]);
  const addressOf = (one) => visit([one], (_, [base]) => base);
  expect([addressOf(copy), ...copy.bytes]).toEqual([addressOf(image), 7, 8, 9]);
});
