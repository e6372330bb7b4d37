/** Least squares of the label `v` by the normal equations, in fixed point with so many bits that rounding plays no part. */

const BITS = 600n;
const ONE = 1n << BITS;
const fixed = (value: number) => BigInt(Math.round(value * 2 ** 300)) << (BITS - 300n);
const double = (value: bigint) => Number(value >> (BITS - 300n)) / 2 ** 300;
const times = (a: bigint, b: bigint) => (a * b) >> BITS;
const dot = (a: bigint[], b: bigint[]) => a.reduce((total, value, i) => total + value * b[i], 0n) >> BITS;

function inverseOf(matrix: bigint[][]): bigint[][] {
  const lines = matrix.map((line, i) => [...line, ...line.map((_, j) => (i === j ? ONE : 0n))]);
  for (const i of lines.keys()) {
    lines[i] = lines[i].map((value) => (value << BITS) / lines[i][i]);
    for (const k of lines.keys()) {
      if (k !== i) lines[k] = lines[k].map((value, j) => value - times(lines[k][i], lines[i][j]));
    }
  }
  return lines.map((line) => line.slice(matrix.length));
}

function normalEquations(rows, names: string[], { fitIntercept = true, weight = "" }) {
  const columnOf = (name: string): bigint[] => rows.map((row) => fixed(row[name] ?? 1));
  const [columns, label, weights] = [
    [...(fitIntercept ? [""] : []), ...names].map(columnOf),
    columnOf("v"),
    columnOf(weight),
  ];
  const product = (a: bigint[], b: bigint[]) =>
    dot(
      a.map((value, row) => times(value, weights[row])),
      b,
    );
  return {
    columns,
    gram: columns.map((a) => columns.map((b) => product(a, b))),
    right: columns.map((column) => product(column, label)),
    labelSquares: product(label, label),
  };
}

export function exactLeastSquares(rows, names: string[], options) {
  const { columns, gram, right, labelSquares } = normalEquations(rows, names, options);
  const inverse = inverseOf(gram);
  const solution = inverse.map((line) => dot(line, right));
  const variance = double(labelSquares - dot(solution, right)) / (rows.length - columns.length);
  return {
    coefficients: solution.map(double),
    errors: inverse.map((line, i) => Math.sqrt(variance * double(line[i]))),
    predictions: rows.map((_, row) =>
      double(
        dot(
          solution,
          columns.map((column) => column[row]),
        ),
      ),
    ),
  };
}

/**
 * Spark's elastic net, by trying every pattern of signs.
 * @param lost What deviations take off the number of rows.
 */
export function exactLasso(
  rows,
  names: string[],
  { regParam, elasticNetParam = 0, standardization = true },
  lost: number,
) {
  const { gram, right, labelSquares } = normalEquations(rows, names, {});
  const count = rows.length;
  const deviationOf = (squares: bigint, total: bigint) =>
    Math.sqrt(double(squares - times(total, total) / BigInt(count)) / (count - lost));
  const unit = deviationOf(labelSquares, right[0]);
  const sizes = gram.map((line, i) => (i === 0 ? 0 : standardization ? deviationOf(line[i], line[0]) : 1));
  for (const [i, size] of sizes.entries())
    gram[i][i] += fixed((count * regParam * (1 - elasticNetParam) * size * size) / unit);

  let best = { objective: Infinity, signs: [] as number[] };
  for (let pattern = 0; pattern < 3 ** names.length; pattern++) {
    const signs = [1, ...names.map((_, i) => (Math.floor(pattern / 3 ** i) % 3) - 1)];
    const support = [...signs.keys()].filter((i) => signs[i] !== 0);
    const pulls = support.map((i) => right[i] - fixed(count * regParam * elasticNetParam * sizes[i] * signs[i]));
    const solution = inverseOf(support.map((i) => support.map((j) => gram[i][j]))).map((line) => dot(line, pulls));
    signs[0] = Math.sign(double(solution[0]));
    if (support.some((i, at) => Math.sign(double(solution[at])) !== signs[i])) continue;
    const objective = double(labelSquares - dot(solution, pulls)) / (2 * count * unit * unit);
    if (objective < best.objective) best = { objective, signs };
  }
  return best;
}
