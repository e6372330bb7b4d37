import { test } from "vitest";
import { describeWithSharedData } from "../support/jobs.ts";
import { expectSameOverGrpc } from "../support/reference-jobs.ts";

describeWithSharedData("the Titanic jobs", () => {
  test.each(["logistic", "one-hot", "titles", "tree"].map((name) => `titanic/${name}.yaml`))(
    "%s gives the same model.json over gRPC as from keelfit train",
    (manifest) => expectSameOverGrpc(manifest),
  );
});
