import type { Build, Files, Specs } from "../build.ts";
import type { Facts } from "../facts.ts";
import { chart, commands, environment, manifest, python, resource } from "./declared.ts";
import { manifests } from "./manifests.ts";
import { results } from "./results.ts";
import { service } from "./service.ts";

/** Each is kept in a file of its name. `train` is given, as a test has a quicker way than the command. */
export function surveysOf(
  build: Build,
  examples: Specs,
  train: (dataRoot: string, spec: object) => Promise<Files>,
): Record<string, () => Facts | Promise<Facts>> {
  return {
    commands: () => commands(build),
    environment: () => environment(build),
    "manifest-fields": () => manifest(build),
    chart: () => chart(build),
    resource: () => resource(build),
    python: () => python(build),
    outputs: () => manifests(examples, train),
    results: () => results(build),
    service: () => service(build),
  };
}
