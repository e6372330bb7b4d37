/** The partitions in which a job reads some of a source's columns. */
import { isVector } from "../columns/shape.ts";
import { counted, KeelfitError } from "../errors.ts";
import { total } from "../passes/sums.ts";
import { formatMemory } from "../spec/memory.ts";
import { evenRanges } from "./format.ts";
import type { Source, SourcePartition } from "./source.ts";

const [MOST_CELLS, LEAST_ROWS] = [1 << 24, 256];
const [HARMLESS_CELLS, MOST_CELLS_PER_BYTE] = [2 ** 31, 32];

/** A row takes room for the columns that it leaves out too, so it is then cells that bound a partition. */
export function partitionsFor({ partitions, files, field }: Source, columns: number): SourcePartition[] {
  const hasVectors = ({ shapes = [] }: SourcePartition["inspected"]): boolean => shapes.some(isVector);
  const sparse = partitions.filter(({ inspected }) => inspected.bytesPerRow !== undefined || hasVectors(inspected));
  const bytes =
    total(sparse.map(({ range, inspected }) => (inspected.bytesPerRow ? range.end - range.start : 0))) +
    total(files.map((inspected) => (!inspected.bytesPerRow && hasVectors(inspected) ? inspected.file.size : 0)));
  const cells =
    columns * total(sparse.map(({ range, inspected }) => (range.end - range.start) / (inspected.bytesPerRow ?? 1)));
  if (cells > Math.max(HARMLESS_CELLS, MOST_CELLS_PER_BYTE * bytes)) {
    const problem = `As ${counted(columns, "column")}, the sparse rows of ${field} would fill ${formatMemory(cells)} or more`;
    const remedy =
      "Use fewer of them, or only as numeric features, which stay sparse if there is no join or nullValues.";
    throw new KeelfitError("data", `${problem}. ${remedy}`);
  }
  return partitions.flatMap((partition) => {
    const { range, inspected } = partition;
    if (inspected.bytesPerRow === undefined && !hasVectors(inspected)) return [partition];
    const size = (inspected.bytesPerRow ?? 1) * Math.max(LEAST_ROWS, MOST_CELLS / Math.max(1, columns));
    return evenRanges(range.start, range.end, size).map((part) => ({ ...partition, range: part }));
  });
}
