import { z } from "zod";
import { listOf } from "../../errors.ts";
import { type Link, linkSchema, type Variance, varianceSchema } from "../linear/distribution.ts";
import { elasticNetParam, linearFields, marginSchema, meansSchema } from "../linear/schema.ts";

const LINKS = {
  identity: 1,
  log: 0,
  inverse: -1,
  sqrt: 0.5,
  logit: "logit",
  probit: "probit",
  cloglog: "cloglog",
} as const;
type LinkName = keyof typeof LINKS;

/** The first link of each is its default. */
const FAMILIES = {
  gaussian: { variance: 0, links: ["identity", "log", "inverse"] },
  binomial: { variance: "binomial", links: ["logit", "probit", "cloglog"] },
  poisson: { variance: 1, links: ["log", "identity", "sqrt"] },
  gamma: { variance: 2, links: ["inverse", "identity", "log"] },
} as const;

/** Spark's names and defaults, `elasticNetParam` and `standardization`. */
export const parametersSchema = z
  .strictObject({
    ...linearFields,
    maxIter: z.int().nonnegative().default(25),
    standardization: z.boolean().optional().describe("By default, as in Spark, only for gaussian with identity."),
    elasticNetParam,
    family: z.enum(["gaussian", "binomial", "poisson", "gamma", "tweedie"]).default("gaussian"),
    link: z.enum(Object.keys(LINKS) as [LinkName, ...LinkName[]]).optional(),
    variancePower: z
      .number()
      .refine((power) => power === 0 || power >= 1, "must be 0, or 1 or more")
      .optional(),
    linkPower: z.number().optional(),
    solver: z.enum(["auto", "irls", "l-bfgs"]).default("auto"),
  })
  .superRefine(({ family, link, ...powers }, context) => {
    const refuse = (name: string, message: string): void => context.addIssue({ code: "custom", path: [name], message });
    if (family === "tweedie") {
      if (link && typeof LINKS[link] === "string") refuse("link", "needs family: binomial");
      if (link && powers.linkPower !== undefined) refuse("link", "says again what linkPower does. Remove one");
      return;
    }
    const links: readonly string[] = FAMILIES[family].links;
    if (link && !links.includes(link)) refuse("link", `must be one of ${listOf(links)} for the family ${family}`);
    for (const name of ["variancePower", "linkPower"] as const) {
      if (powers[name] !== undefined) refuse(name, "needs family: tweedie");
    }
  });

export const fittedSchema = z.strictObject({
  learner: z.literal("generalizedLinearRegression"),
  variance: varianceSchema,
  link: linkSchema,
  margin: marginSchema,
  means: meansSchema,
});

export type GeneralizedParameters = z.output<typeof parametersSchema>;
export type GeneralizedModel = z.output<typeof fittedSchema>;

export function distributionOf(parameters: GeneralizedParameters): { variance: Variance; link: Link } {
  const { family, link, variancePower = 0, linkPower = 1 - variancePower } = parameters;
  if (family === "tweedie") return { variance: variancePower, link: link ? LINKS[link] : linkPower };
  return { variance: FAMILIES[family].variance, link: LINKS[link ?? FAMILIES[family].links[0]] };
}
