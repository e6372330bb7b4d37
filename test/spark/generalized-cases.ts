/** Each family with each of its links, on which Keelfit is held to statsmodels and Spark. generalized_golden.py fits them. */
import { bell, below, countAbout, type Random, seeded } from "../support/random.ts";
import { toCsv } from "../support/tables.ts";

/** The margin about which a case's rows lie, how far they spread, and their mean. */
const LINKS = {
  identity: [8, 1, (margin) => margin],
  log: [1, 0.3, Math.exp],
  inverse: [0.5, 0.04, (margin) => 1 / margin],
  sqrt: [2.5, 0.3, (margin) => margin * margin],
  logit: [-0.5, 0.8, (margin) => 1 / (1 + Math.exp(-margin))],
  probit: [-0.3, 0.5, (margin) => 1 / (1 + Math.exp(-1.7 * margin))],
  cloglog: [-0.8, 0.5, (margin) => 1 - Math.exp(-Math.exp(margin))],
};

const gamma = (random: Random, shape: number): number =>
  -Math.log(Array.from({ length: shape }, () => 1 - random()).reduce((a, b) => a * b, 1)) / shape || 0;

const DRAWS = {
  gaussian: (random, mean) => mean + 0.2 * bell(random),
  binomial: (random, mean, trials) => Array.from({ length: trials }).filter(() => random() < mean).length / trials,
  poisson: countAbout,
  gamma: (random, mean) => mean * gamma(random, 3) + 0.001,
  tweedie(random, mean) {
    const claims = countAbout(random, mean);
    // Spark's deviance is off for a label between 0 and 0.1.
    return claims && 0.1 + claims * gamma(random, claims);
  },
};

function caseOf(
  family: string,
  link: string,
  name: string,
  parameters = {},
  { weighted = false, offset = false, scale = 1, draw = family } = {},
) {
  const csv = (): string => {
    const [random, [centre, spread, meanOf]] = [seeded(7), LINKS[link]];
    return toCsv(
      Array.from({ length: 600 }, () => {
        const [x, z, g] = [Number(bell(random).toFixed(3)), 100 + below(random, 50), "aabbbc"[below(random, 6)]];
        const [w, o] = [
          weighted ? 1 + below(random, 4) : 1,
          offset ? Number((spread * (random() - 0.5)).toFixed(4)) : 0,
        ];
        const margin = centre + o + spread * (0.6 * x + (z - 125) / 40 + { a: 0.4, b: 0, c: -0.5 }[g]);
        const y = scale * DRAWS[draw](random, meanOf(margin), w);
        return { y: family === "binomial" ? y : Number(y.toPrecision(6)), x, z, g, w, o };
      }),
    );
  };
  const named = family === "tweedie" ? {} : { link };
  return {
    name: `${family}-${link}-${name}`,
    parameters: { family, ...named, ...parameters },
    weighted,
    offset,
    numeric: ["x", "z"],
    categorical: ["g"],
    csv,
  };
}

const PAIRS = Object.entries({
  gaussian: ["identity", "log", "inverse"],
  binomial: ["logit", "probit", "cloglog"],
  poisson: ["log", "identity", "sqrt"],
  gamma: ["inverse", "identity", "log"],
}).flatMap(([family, links]) => links.map((link) => [family, link]));

const BOTH = { weighted: true, offset: true };

export const GENERALIZED = [
  ...PAIRS.flatMap(([family, link]) => [
    caseOf(family, link, "plain"),
    caseOf(family, link, "weights-offset", {}, BOTH),
    caseOf(family, link, "ridge", { regParam: 0.3 }, BOTH),
  ]),
  caseOf("tweedie", "log", "compound", { variancePower: 1.5, linkPower: 0 }, BOTH),
  caseOf("tweedie", "log", "ridge", { variancePower: 1.2, linkPower: 0, regParam: 0.1 }),
  caseOf("tweedie", "log", "default-link", { variancePower: 1.5 }),
  caseOf("tweedie", "sqrt", "power-link", { variancePower: 1.3, linkPower: 0.4 }),
  caseOf("tweedie", "log", "inverse-gaussian", { variancePower: 3, linkPower: 0 }, { draw: "gamma" }),
  caseOf("tweedie", "identity", "defaults", {}, { draw: "gaussian" }),
  caseOf("poisson", "log", "no-intercept", { fitIntercept: false }, BOTH),
  caseOf("binomial", "probit", "no-intercept", { fitIntercept: false }),
  caseOf("gamma", "inverse", "no-intercept", { fitIntercept: false }),
  caseOf("gamma", "identity", "millions", {}, { scale: 1e6 }),
  caseOf("gamma", "log", "millions", {}, { scale: 1e6 }),
  caseOf("gaussian", "log", "thousandths", {}, { scale: 1e-3 }),
];
