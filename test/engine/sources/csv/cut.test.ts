import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { recordsIn } from "../../../../engine/sources/csv/cut.ts";
import { evenRanges } from "../../../../engine/sources/format.ts";
import { train } from "../../../support/jobs.ts";

test("a block gets the records that start in it, however far away the nearest quote is", async () => {
  const repeated = (...units: string[]) =>
    fc.tuple(fc.constantFrom(...units), fc.constantFrom(1, 2, 3000, 15_000)).map(([unit, count]) => unit.repeat(count));
  // Some of these read as well from inside quotes as from outside.
  const quoted = repeated("a\n", "\n", '""\n', ",", "long", '"",""\n').map((cell) => `1,"${cell}"\n`);
  const rows = repeated("1,2\n", '"",2\n', '1,"a\n"\n', '"\n","\n"\n', '1,"\n"\n', '1,5" nail\n');
  const runs = fc.array(fc.oneof(quoted, rows), { minLength: 1, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(runs, fc.integer({ min: 2, max: 12 }), async (parts, blocks) => {
      const bytes = Buffer.from(parts.join(""));
      const starts = [0];
      const on_record = (_, { bytes: end }) => void starts.push(end);
      parse(bytes, { relax_quotes: true, on_record });
      const layout = { delimiter: ",", lineEnd: 10, backslashes: false, dataStart: 0, dataEnd: bytes.length };
      const text = { name: "data.csv", layout, columns: 2, read: async (start, end) => bytes.subarray(start, end) };
      for (const block of evenRanges(0, bytes.length, Math.ceil(bytes.length / blocks))) {
        const [start, end] = [block.start, block.end].map((edge) => starts.find((at) => at >= edge));
        expect(await recordsIn(text, block)).toEqual({ start, end });
      }
    }),
    { numRuns: 60 },
  );
});

const lines = (count: number) => "1,0,some text to take up room in the file\n2,1,b\n".repeat(count);

test.each([
  ["never closed", `1,0,"open\n${lines(110_000)}`],
  ["closed 5 MiB later", `1,0,"open\n${lines(110_000)}closed"\n${lines(10)}`],
  ["never closed, near the end", `${lines(40_000)}1,0,"open\n${lines(25_000)}`],
])("a quote that is %s fails the job, even where bad rows are skipped", async (_, rest) => {
  const spec = { features: { numeric: ["x"] }, data: { partitionSize: "1m", badRows: "skip" } };
  await expect(train(`x,y,note\n${lines(60_000)}${rest}`, spec)).rejects.toThrow(
    /^data\.csv, (line|near byte) .*(never closed|every quote in it is closed)/,
  );
});
