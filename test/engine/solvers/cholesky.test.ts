import fc from "fast-check";
import { expect, test } from "vitest";
import { Cholesky } from "../../../engine/solvers/cholesky.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { bell, seeded } from "../../support/random.ts";

const dot = (a, b) => sum(a.map((value, i) => value * b[i]));

test("Cholesky solves a system, and leaves out a dependent variable", () => {
  fc.assert(
    fc.property(fc.integer({ min: 3, max: 25 }), fc.nat(), (size, seed) => {
      const random = seeded(seed);
      const columns = Array.from({ length: size }, () => Array.from({ length: 3 * size }, () => bell(random)));
      columns[2] = columns[0].map((value, i) => 2 * value - columns[1][i]);
      const lines = columns.map((a) => columns.map((b) => dot(a, b)));
      const x = columns.map((_, i) => (i === 2 ? 0 : bell(random)));
      const b = lines.map((line) => dot(line, x));
      const cholesky = new Cholesky();
      expect(cholesky.factor(Float64Array.from(lines.flat()), [...x.keys()])).toEqual([2]);
      expectClose(cholesky.solve(Float64Array.from(b)), x, 1e-10);
      expectClose(
        cholesky.inverseForms(5, (k) => Float64Array.from(b, (value) => k * value)),
        [0, 1, 4, 9, 16].map((k) => k * dot(b, x)),
        1e-8,
      );

      x[0] = 0;
      cholesky.leaveOut(0);
      expectClose(cholesky.solve(Float64Array.from(lines, (line) => dot(line, x))), x, 1e-10);
    }),
  );
});
