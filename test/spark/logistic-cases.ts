/** Generated problems on which Keelfit is held to Spark. logistic_golden.py fits the same files with Spark ML. */
import { bell, below, type Random, seeded } from "../support/random.ts";

export interface Case {
  name: string;
  /** Spark's parameters, under Spark's names. */
  parameters: Record<string, number | boolean | string>;
  rows?: number;
  classes?: number;
  weighted?: boolean;
  constant?: boolean;
  /** Levels of the column `code`. */
  levels?: number;
  /** Whether the optimum's coefficients are unique, and so must agree. */
  unique?: boolean;
}

export const CASES: Case[] = [
  { name: "unpenalised", parameters: {} },
  { name: "l2", parameters: { regParam: 0.05 } },
  { name: "l1", parameters: { regParam: 0.01, elasticNetParam: 1 } },
  { name: "elastic-net", parameters: { regParam: 0.02, elasticNetParam: 0.4 } },
  { name: "l2-unstandardized", parameters: { regParam: 0.05, standardization: false } },
  { name: "elastic-net-unstandardized", parameters: { regParam: 0.01, elasticNetParam: 0.7, standardization: false } },
  { name: "no-intercept", parameters: { fitIntercept: false } },
  { name: "no-intercept-elastic-net", parameters: { regParam: 0.01, elasticNetParam: 0.5, fitIntercept: false } },
  { name: "weights", parameters: {}, weighted: true },
  { name: "weights-elastic-net", parameters: { regParam: 0.02, elasticNetParam: 0.5 }, weighted: true },
  { name: "constant-column", parameters: { regParam: 0.01 }, constant: true },
  { name: "constant-column-no-intercept", parameters: { fitIntercept: false }, constant: true },
  { name: "multinomial", parameters: {}, classes: 4 },
  { name: "multinomial-l2-weights", parameters: { regParam: 0.03 }, classes: 3, weighted: true },
  { name: "multinomial-elastic-net", parameters: { regParam: 0.01, elasticNetParam: 0.5 }, classes: 5 },
  // With an even number of classes, an L1 penalty does not settle the shift that they all share.
  { name: "multinomial-l1", parameters: { regParam: 0.005, elasticNetParam: 1 }, classes: 4, unique: false },
  {
    name: "multinomial-no-intercept",
    parameters: { regParam: 0.01, fitIntercept: false, standardization: false },
    classes: 3,
  },
  { name: "multinomial-two-classes", parameters: { regParam: 0.02, family: "multinomial" } },
  { name: "sampled-hessian", parameters: { regParam: 0.0005, elasticNetParam: 0.9 }, rows: 150_000, levels: 150 },
  { name: "20000-levels-l2", parameters: { regParam: 0.01 }, rows: 100_000, levels: 20_000 },
  {
    name: "20000-levels-elastic-net",
    parameters: { regParam: 0.002, elasticNetParam: 0.5 },
    rows: 100_000,
    levels: 20_000,
  },
  { name: "20000-levels-l1", parameters: { regParam: 0.001, elasticNetParam: 1 }, rows: 100_000, levels: 20_000 },
];

/** These are run by test/scale. */
export const isLarge = ({ rows = 0 }: { rows?: number }) => rows > 10_000;

export function featuresOf({ constant }: Case): { numeric: string[]; categorical: string[] } {
  return {
    numeric: ["x", "echo", "large", "tiny", "count", "noise", ...(constant ? ["same"] : [])],
    categorical: ["colour", "code"],
  };
}

/** Features of very different scales, two of them correlated, and a label that they partly explain. */
export function csvOf(problem: Case): string {
  const { rows = 3000, classes = 2, levels = 12 } = problem;
  const random = seeded([...problem.name].reduce((seed, letter) => (31 * seed + letter.charCodeAt(0)) | 0, 7));
  const effects = Array.from({ length: classes }, () => Array.from({ length: 9 + levels }, () => 0.6 * bell(random)));
  const lines = ["y,w,x,echo,large,tiny,count,noise,same,colour,code"];
  for (let row = 0; row < rows; row++) {
    const [x, large, tiny, count, colour] = [
      bell(random),
      bell(random),
      bell(random),
      below(random, 6),
      below(random, 4),
    ];
    const echo = 0.8 * x + 0.6 * bell(random);
    // Every level appears, and then the low ones are the commonest.
    const code = row < levels ? row : Math.floor(random() * random() * levels);
    const scores = effects.map(
      (of) =>
        of[0] * x +
        of[1] * echo +
        of[2] * large +
        of[3] * tiny +
        (of[4] * count) / 3 +
        of[5 + colour] +
        of[9 + code] +
        noise(random),
    );
    const numbers = [x, echo, 5000 + 300 * large, tiny / 100].map((value) => value.toFixed(6));
    const weight = row % 50 === 7 ? 0 : (1 + below(random, 40)) / 8;
    const cells = [scores.indexOf(Math.max(...scores)), weight, ...numbers, count, bell(random).toFixed(3), 3.7];
    lines.push([...cells, ["red", "green", "blue", "grey"][colour], `c${code}`].join());
  }
  return `${lines.join("\n")}\n`;
}

function noise(random: Random): number {
  return 1.5 * bell(random) * (0.5 + random());
}
