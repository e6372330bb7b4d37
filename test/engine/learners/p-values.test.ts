import { test } from "vitest";
import { twoSidedPValue } from "../../../engine/learners/linear/inference.ts";
import { studentPValue } from "../../../engine/learners/linear/student.ts";
import { expectClose } from "../../support/naive.ts";

test.each([
  [0, 1.0],
  [0.3, 0.7641771556220948],
  [-1.96, 0.04999579029644087],
  [1.9999, 0.04551106316953436],
  [2, 0.04550026389635839],
  [3.5, 0.00046525815807105003],
  [-12, 3.552964224155306e-33],
  [37, 1.1451142445047853e-299],
])("the p-value of z = %f is SciPy's", (z, expected) => {
  expectClose([twoSidedPValue(z) / expected], [1], 1e-12);
});

// SciPy's 2 * t.sf(t, freedom).
test.each([
  [0.3, 1, 0.8144528418445154],
  [2.1, 4, 0.10365328631760218],
  [1.2, 57, 0.23510327126895228],
  [30, 100, 8.380332558688329e-52],
  [0.01, 2999, 0.9920219525017622],
  [4, 500000, 6.335158458612516e-5],
])("a t of %f on %i degrees of freedom has SciPy's p-value", (t, freedom, expected) => {
  expectClose([studentPValue(t, freedom) / expected], [1], 1e-8);
});
