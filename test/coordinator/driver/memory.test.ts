import { expect, test, vi } from "vitest";
import { DriverMemory } from "../../../coordinator/driver/memory.ts";

const GI = 2 ** 30;

test("of drivers that together hold too much, the largest fails, and frees its part", () => {
  const memory = new DriverMemory(4 * GI);
  const [large, small, later] = [0, 1, 2].map(() => ({ fail: vi.fn() }));
  memory.hold(large, 3 * GI);
  memory.hold(small, GI);
  expect(large.fail).not.toHaveBeenCalled();
  memory.hold(small, 2 * GI);
  expect(large.fail.mock.lastCall[0].message).toMatch(/takes 3Gi .* has 4Gi for jobs, and others take 2Gi/);
  memory.hold(later, 2 * GI);
  memory.release(small);
  memory.hold(later, 4 * GI);
  expect([large, small, later].map(({ fail }) => fail.mock.calls.length)).toEqual([1, 0, 0]);
});
