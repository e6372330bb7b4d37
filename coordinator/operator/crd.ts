/** The CustomResourceDefinition, from the manifest's own schema. `npm run generate` writes it into the chart. */
import { stringify } from "yaml";
import { z } from "zod";
import { specSchema } from "../../engine/spec/schema.ts";
import { KIND, statusSchema, TRAINING_JOBS } from "./training-job.ts";

interface Schema {
  [keyword: string]: unknown;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
}

const MUTABLE = "Only cluster.maxCores and suspend can change. Delete the TrainingJob, and apply it again.";

export function definitionYaml(): string {
  const options = { aliasDuplicateObjects: false, lineWidth: 120, version: "1.1" } as const;
  return `# Generated from engine/spec/schema.ts by \`npm run generate\`.\n${stringify(trainingJobDefinition(), options)}`;
}

function trainingJobDefinition(): object {
  const { group, version, plural } = TRAINING_JOBS;
  const column = (name: string, jsonPath: string, more = {}): object => ({ name, type: "string", jsonPath, ...more });
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${group}` },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind: KIND, plural, singular: KIND.toLowerCase(), shortNames: ["tj"] },
      versions: [
        {
          name: version,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: [
            ...["Phase", "Executors", "Progress", "Metric"].map((name) =>
              column(name, `.status.${name.toLowerCase()}`),
            ),
            column("Age", ".metadata.creationTimestamp", { type: "date" }),
            column("Message", ".status.message", { priority: 1 }),
          ],
          schema: {
            openAPIV3Schema: {
              type: "object",
              description: "Trains a model on tabular files. Its fields are those of a Keelfit manifest.",
              required: ["spec"],
              properties: { spec: withRules(structural(specSchema)), status: structural(statusSchema) },
              ...rules(["size(self.metadata.name) <= 63", "metadata.name must be at most 63 characters"]),
            },
          },
        },
      ],
    },
  };
}

function structural(schema: z.ZodType): Schema {
  return restrict(z.toJSONSchema(schema, { io: "input", target: "openapi-3.0" }) as Schema);
}

/**
 * To the subset of OpenAPI that Kubernetes takes. Defaults go, so that the coordinator's are the only ones. kubectl
 * refuses unknown fields by itself.
 */
function restrict({ default: _, anyOf, isName, properties, additionalProperties, items, ...rest }: Schema): Schema {
  for (const bound of ["minimum", "maximum"]) {
    if (Math.abs(Number(rest[bound])) === Number.MAX_SAFE_INTEGER) delete rest[bound];
  }
  // For a whole number, the API server rounds the bound towards zero, and so finds that 0 is not below 0.5.
  if (!Number.isInteger(rest.maximum ?? 0)) delete rest.exclusiveMaximum;
  if (!Number.isInteger(rest.minimum ?? 0)) delete rest.exclusiveMinimum;
  // kubectl reads y, n, on and no as booleans. Where that would be a name, it is refused rather than misread.
  if (anyOf) return { ...rest, [isName ? "x-kubernetes-int-or-string" : "x-kubernetes-preserve-unknown-fields"]: true };
  if (items) return { ...rest, items: restrict(items) };
  if (!properties) {
    return typeof additionalProperties === "object"
      ? { ...rest, additionalProperties: restrict(additionalProperties) }
      : rest;
  }
  if (Object.keys(properties).length === 0) return { ...rest, "x-kubernetes-preserve-unknown-fields": true };
  return {
    ...rest,
    properties: Object.fromEntries(Object.entries(properties).map(([name, field]) => [name, restrict(field)])),
  };
}

/** What a webhook would otherwise check. The coordinator checks all of it again, and more. */
function withRules(spec: Schema): Schema {
  const fields = spec.properties ?? {};
  const fixed = Object.keys(fields).filter((name) => !["cluster", "suspend"].includes(name));
  const visible = fixed.filter((name) => fields[name].type || fields[name]["x-kubernetes-int-or-string"]);
  const fixedInCluster = Object.keys(fields.cluster.properties ?? {}).filter((name) => name !== "maxCores");
  return {
    ...spec,
    ...rules(
      [
        "has(self.features.numeric) && size(self.features.numeric) > 0 || has(self.features.categorical) && size(self.features.categorical) > 0",
        "features is empty. List columns under numeric or categorical.",
      ],
      [
        "!has(self.testData) || self.?split.?test.orValue(0.0) == 0.0",
        "testData and split.test both give a test set. Remove one of them.",
      ],
      [
        "!has(self.cluster) || !has(self.cluster.maxCores) || self.cluster.maxCores >= self.cluster.?executorCores.orValue(1)",
        "cluster.maxCores must be at least cluster.executorCores.",
      ],
      [[...visible, ...fixedInCluster.map((name) => `cluster.${name}`)].map(same).join(" && "), MUTABLE],
      // No rule can name a field that may be of several types. This one sees it change, if it changes alone.
      [`self == oldSelf || !(${same("suspend")} && ${same("cluster")})`, MUTABLE],
    ),
  };
}

/** With `has`, as the API server cannot bound the cost of comparing optional values. */
function same(path: string): string {
  const isIn = (root: string): string => {
    const parts = path.split(".");
    return parts.map((_, at) => `has(${root}.${parts.slice(0, at + 1).join(".")})`).join(" && ");
  };
  return `(${isIn("self")} ? ${isIn("oldSelf")} && self.${path} == oldSelf.${path} : !(${isIn("oldSelf")}))`;
}

function rules(...checks: [rule: string, message: string][]): Schema {
  return { "x-kubernetes-validations": checks.map(([rule, message]) => ({ rule, message })) };
}
