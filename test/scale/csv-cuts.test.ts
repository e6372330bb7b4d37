import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Resources } from "../../engine/passes/resources.ts";
import { listFiles } from "../../engine/sources/files.ts";
import { readPartition } from "../../engine/sources/frames.ts";
import { openSource } from "../../engine/sources/source.ts";
import { withCluster } from "../support/in-process.ts";
import { folderWith } from "../support/jobs.ts";

const resources = new Resources(folderWith());
const cellsOf = ({ codes, values }) => Array.from(codes, (code) => values[code]?.trim() ?? "");
const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 16, size: "max" });

test("cutting a file never loses, repeats or splits a record", async () => {
  const quoted = text("a", "é", "\\", " ", ",", "\n", "\r\n", '""', '"",""', '""\n""').map((cell) => `"${cell}"`);
  const bare = text("a", "1", " ", "é", 'x"');
  const record = fc.array(fc.oneof(quoted, bare), { minLength: 3, maxLength: 3 }).map((cells) => cells.join());
  const files = fc.record({
    backslashes: fc.boolean(),
    records: fc.array(record, { minLength: 1, maxLength: 30, size: "max" }),
    lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
    ending: fc.boolean(),
    kibibytes: fc.constantFrom(0.001, 0.02, 0.07, 0.3),
  });
  await withCluster({}, (cluster) =>
    fc.assert(
      fc.asyncProperty(files, async ({ backslashes, records, lineEnd, ending, kibibytes }) => {
        const csv = ["a,b,c", ...records].join(lineEnd) + (ending ? lineEnd : "");
        const options = {
          partitionSize: `${kibibytes}k`,
          delimiter: ",",
          header: true,
          skipRows: 0,
          escape: backslashes ? "\\" : '"',
        };
        const escaped = (cell: string) => `"${cell.slice(1, -1).replace(/\\|""/g, (mark) => `\\${mark[0]}`)}"`;
        const written = backslashes ? csv.replace(/(?<=^|,|\r|\n)"(?:[^"]|"")*"/g, escaped) : csv;
        const found = await listFiles(["data.csv"], folderWith({ "data.csv": written }), "data", () => {});
        const rows = [];
        for (const partition of (await openSource(cluster, found, options, "data")).partitions) {
          const request = ["a", "b", "c"].map((name) => ({ name, mayParse: false }));
          const columns = (await readPartition(partition, { request, options }, resources)).columns.map(({ column }) =>
            cellsOf(column),
          );
          rows.push(...columns[0].map((_, row) => columns.map((cells) => cells[row])));
        }
        const expected = parse(csv, { from: 2, relax_quotes: true, record_delimiter: lineEnd });
        expect(rows).toEqual(expected.map((cells) => cells.map((cell) => cell.trim())));
      }),
      { numRuns: 300 },
    ),
  );
});
