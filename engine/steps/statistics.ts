/** The statistics that steps take from the training rows that reach them. All are exact, and ignore row weights. */
import { toText } from "../columns/coding.ts";
import { compareText } from "../columns/column.ts";
import { columnOf, type Frame, levelCounts, numbersOf, trainingCounts } from "../columns/frame.ts";
import { type Moments, mergeMoments, momentsOf } from "../columns/moments.ts";
import { KeelfitError, quote } from "../errors.ts";
import type { Cluster, Dataset } from "../passes/contract.ts";
import { addCounts, addInto, mergingPass, perPartitionPass, resultsOf } from "../passes/sums.ts";

export interface Subject {
  readonly column: string;
  readonly place: string;
}

export const momentsPass = perPartitionPass<Frame, readonly Subject[], Moments[]>(
  "column-moments",
  ({ data }, subjects) =>
    subjects.map(({ column, place }) => {
      const numbers = numbersOf(data, column, place);
      return momentsOf(numbers.values, trainingCounts(data, numbers));
    }),
);

/** Even of columns that have no values, or infinite ones. */
export async function anyMomentsIn(
  cluster: Cluster,
  frames: Dataset<Frame>,
  subjects: readonly Subject[],
): Promise<Moments[]> {
  const found = resultsOf(await cluster.run(momentsPass, frames, subjects));
  return subjects.map((_, at) => found.map((partition) => partition[at]).reduce(mergeMoments));
}

export async function momentsIn(
  cluster: Cluster,
  frames: Dataset<Frame>,
  subjects: readonly Subject[],
): Promise<Moments[]> {
  return (await anyMomentsIn(cluster, frames, subjects)).map((moments, at) => {
    const subject = subjects[at];
    if (moments.weight === 0) throw noValues(subject);
    if (Number.isFinite(moments.mean + moments.squares)) return moments;
    const what = `Column ${quote(subject.column)} has infinite or enormous values at ${subject.place}`;
    throw new KeelfitError("data", `${what}. Filter those rows out first, or guard the SQL that makes them.`);
  });
}

const DIGITS = 4;
const RADIX = 1 << 16;

/** Counts values by one 16-bit digit of their sort key, among those whose earlier digits are `prefix`. */
export const digitCountsPass = mergingPass<Frame, Subject & { prefix: number[] }, Float64Array>(
  "column-digit-counts",
  ({ data }, { column, place, prefix }) => {
    const numbers = numbersOf(data, column, place);
    const counts = trainingCounts(data, numbers);
    const histogram = new Float64Array(RADIX);
    const bits = new DataView(new ArrayBuffer(8));
    for (let entry = 0; entry < counts.length; entry++) {
      if (counts[entry] === 0 || Number.isNaN(numbers.values[entry])) continue;
      bits.setFloat64(0, numbers.values[entry]);
      const negative = bits.getUint8(0) >= 0x80;
      let digit = 0;
      while (digit < prefix.length && flip(bits.getUint16(2 * digit), digit, negative) === prefix[digit]) digit++;
      if (digit === prefix.length) histogram[flip(bits.getUint16(2 * digit), digit, negative)] += counts[entry];
    }
    return histogram;
  },
  addInto,
);

/** Doubles sort as their bits do, once the sign bit of a positive one and every bit of a negative one are flipped. */
function flip(bits: number, digit: number, negative: boolean): number {
  return bits ^ (negative ? 0xffff : digit === 0 ? 0x8000 : 0);
}

/** A value of the training rows, and how many are below it and equal to it. */
interface Ranked {
  readonly value: number;
  readonly below: number;
  readonly equal: number;
}

/** Finds the value of a rank, from 0, by radix selection, so that no values leave the workers. */
export function rankFinder(
  cluster: Cluster,
  frames: Dataset<Frame>,
  subject: Subject,
): (rank: number) => Promise<Ranked> {
  const histograms = new Map<string, Float64Array>();
  return async (rank) => {
    const prefix: number[] = [];
    let [below, equal] = [0, 0];
    while (prefix.length < DIGITS) {
      const histogram =
        histograms.get(prefix.join()) ??
        (await cluster.run(digitCountsPass, frames, { ...subject, prefix: [...prefix] }));
      histograms.set(prefix.join(), histogram);
      let digit = 0;
      while (below + histogram[digit] <= rank) below += histogram[digit++];
      prefix.push(digit);
      equal = histogram[digit];
    }
    const bits = new DataView(new ArrayBuffer(8));
    for (const [i, digit] of prefix.entries()) bits.setUint16(2 * i, flip(digit, i, prefix[0] < 0x8000));
    return { value: bits.getFloat64(0), below, equal };
  };
}

/** Of an even number of values, the mean of the middle two. */
export async function medianIn(cluster: Cluster, frames: Dataset<Frame>, subject: Subject): Promise<number> {
  const [[{ weight: count }], find] = [
    await momentsIn(cluster, frames, [subject]),
    rankFinder(cluster, frames, subject),
  ];
  return (await find(Math.floor((count - 1) / 2))).value / 2 + (await find(Math.floor(count / 2))).value / 2;
}

/** Numbers are counted as numbers, and all else as text. */
export const valueCountsPass = mergingPass<Frame, Subject, Map<string | number, number>>(
  "column-value-counts",
  ({ data }, { column: name }) => {
    const column = columnOf(data, name);
    const counts = levelCounts(data, toText(column));
    if (column.type !== "double" && column.type !== "integer") return counts;
    return new Map([...counts].map(([level, count]) => [Number(level), count]));
  },
  addCounts,
);

/** As in Spark, a tie goes to the smallest value. */
export async function modeIn(cluster: Cluster, frames: Dataset<Frame>, subject: Subject): Promise<string | number> {
  const counts = [...(await cluster.run(valueCountsPass, frames, subject))];
  if (counts.length === 0) throw noValues(subject);
  const order = (a: string | number, b: string | number): number =>
    typeof a === "number" && typeof b === "number" ? a - b : compareText(String(a), String(b));
  return counts.reduce((best, next) => ((next[1] - best[1] || order(best[0], next[0])) > 0 ? next : best))[0];
}

function noValues({ column, place }: Subject): KeelfitError {
  return new KeelfitError(
    "data",
    `No training row that reaches ${place} has a value in column ${quote(column)}. Check the column, earlier filters and the split.`,
  );
}
