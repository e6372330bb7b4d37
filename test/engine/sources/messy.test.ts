/** Values and layouts as people write them. csv/csv.test.ts has whole files against their clean twins. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { describeWithSharedData, evaluate, look, predict, SHARED, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

/** The table as Keelfit reads it, header first, as text. */
async function read(files, data = {}) {
  const given = typeof files === "string" ? { "data.csv": files } : files;
  const tables = [{ name: "t", data: { paths: ["."], ...data } }];
  const { columns, rows, warnings } = await look(given, { kind: "sql", sql: "FROM t", tables, limit: 1e6 });
  return { table: [columns.map(({ name }) => name), ...rows], types: columns.map(({ type }) => type), warnings };
}
const column = async (cells: string[], delimiter: string, data = {}) => {
  const { table, types } = await read(
    toCsv(
      cells.map((v) => ({ k: "a", v })),
      delimiter,
    ),
    data,
  );
  return [types[1], ...table.slice(1).map(([, value]) => value)];
};

describe("thousands separators", () => {
  test.each([
    [["1,234", "987"], ",", ["integer", "1234", "987"]],
    [["1,234", "1,234,567.5"], ";", ["double", "1234.0", "1234567.5"]],
    [["1.234", "-1.234.567,5"], ";", ["double", "1234.0", "-1234567.5"]],
    [["1 234,5", "2\u00a0000"], ";", ["double", "1234.5", "2000.0"]],
    [["1'234.5"], "\t", ["double", "1234.5"]],
    [["1,234", "0,5"], "\t", ["double", "1.234", "0.5"]],
    [["1,23,4", "12 34"], ",", ["string", "1,23,4", "12 34"]],
  ])("%j, in a file split by %j", async (cells, delimiter, expected) => {
    expect(await column(cells, delimiter)).toEqual(expected);
  });

  test("that could as well be decimal marks are refused or warned of, unless an option or another file settles it", async () => {
    const spec = { features: { numeric: ["v"] } };
    await expect(train("v;y\n1,234;0\n2;1\n", spec)).rejects.toThrow(
      /line 2, column "v": "1,234".*Set data.decimalSeparator/,
    );
    expect(await column(["1,234"], ";", { decimalSeparator: "." })).toEqual(["integer", "1234"]);
    expect((await read("k;v\na;1.234\n")).warnings).toEqual([expect.stringContaining("If that is a thousand")]);
    expect(await read({ "1.csv": "k;v\na;1.234\n", "2.csv": "k;v\nb;0,5\n" })).toMatchObject({
      table: [
        ["k", "v"],
        ["a", "1234.0"],
        ["b", "0.5"],
      ],
      warnings: [],
    });
  });
});

describe("dates", () => {
  const two = (value: number) => String(value).padStart(2, "0");
  const month = (date: Date, form) => date.toLocaleString("en-US", { month: form, timeZone: "UTC" });
  const SPELLINGS = [
    (y, m, d) => `${y}/${two(m)}/${two(d)}`,
    (y, m, d) => `${two(d)}.${two(m)}.${y}`,
    (y, m, d) => `${d}/${m}/${y}`,
    (y, m, d) => `${two(m)}/${two(d)}/${y}`,
    (y, m, d) => `${two(d)}-${two(m)}-${y}`,
    (y, _, d, date) => `${d}-${month(date, "short")}-${y}`,
    (y, _, d, date) => `${d} ${month(date, "long")} ${y}`,
    (y, _, d, date) => `${month(date, "long")} ${d}, ${y}`,
  ];

  test("in every common spelling are the same dates, when one row anywhere shows the order", async () => {
    const days = fc.array(fc.integer({ min: -20_000, max: 30_000 }), { maxLength: 40 });
    await fc.assert(
      fc.asyncProperty(days, fc.constantFrom(...SPELLINGS), async (numbers, spell) => {
        const dates = [...numbers, 30].map((day) => new Date(day * 86_400_000));
        const cells = dates.map((date) =>
          spell(date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate(), date),
        );
        expect(await column(cells, ",", { partitionSize: "0.1k" })).toEqual([
          "date",
          ...dates.map((date) => date.toISOString().slice(0, 10)),
        ]);
      }),
      { numRuns: 40 },
    );
  });

  test.each([
    ["1/31/2024 6:05 PM", "2024-01-31 18:05:00"],
    ["31/01/2024 12:05:09 am", "2024-01-31 00:05:09"],
    ["Wed, 31 Jan 2024 18:05:00 GMT", "2024-01-31 18:05:00"],
    ["2024-01-31T18:05:00.25+01:00", "2024-01-31 17:05:00.25"],
  ])("%s is a time", async (cell, expected) => {
    expect(await column([cell], ",")).toEqual(["timestamp", expected]);
  });

  test.each([[["31/02/2024"]], [["1/31/24"]], [["31/01/2024", "01/31/2024"]], [["01/02/2024"]]])(
    "%j stays text",
    async (cells) => {
      expect(await column(cells, ",")).toEqual(["string", ...cells]);
    },
  );

  test("whose order no row shows are never guessed, in training or in prediction", async () => {
    const csv = (spell) => toCsv(people(60).map((row) => ({ ...row, day: spell(1 + (row.id % 5), 6 + (row.id % 7)) })));
    const [iso, slashed] = [csv((d, m) => `2024-${two(m)}-${two(d)}`), csv((d, m) => `${d}/${m}/2024`)];
    const spec = { steps: [{ derive: { column: "m", sql: "month(day)" } }], features: { numeric: ["x", "m"] } };
    await expect(train(slashed, spec)).rejects.toThrow(
      /day is string because it holds dates such as "1\/6\/2024".*data.dateOrder/,
    );
    const { model, coefficients } = await train(iso, spec);
    expect((await train(slashed, { ...spec, data: { dateOrder: "dmy" } })).coefficients).toEqual(coefficients);
    await expect(predict(model, slashed)).rejects.toThrow("Set data.dateOrder");
    await expect(predict((await train(iso, { features: { categorical: ["day"] } })).model, slashed)).rejects.toThrow(
      "Set data.dateOrder",
    );
    const { rows } = await predict(model, `${slashed}0,0,0,Oslo,1,0,31/1/2024\n`, { set: ["data.partitionSize=0.5k"] });
    expect(rows.slice(0, -1)).toEqual((await predict(model, iso)).rows);
  });
});

test("labels and booleans may be in any case", async () => {
  const rows = people(200);
  const spelled = (cases) =>
    toCsv(
      rows.map((row) => ({
        ...row,
        y: cases(row.y ? "spam" : "ham", row.id),
        n: cases(row.n > 1 ? "yes" : "no", row.id),
      })),
    );
  const mixed = spelled((word, id) => [word, word.toUpperCase(), word[0].toUpperCase() + word.slice(1)][id % 3]);
  const [clean, messy] = [
    await train(
      spelled((word) => word),
      PEOPLE,
    ),
    await train(mixed, PEOPLE),
  ];
  expect([messy.files["model.json"], messy.report.warnings]).toEqual([
    clean.files["model.json"],
    [expect.stringContaining('"HAM" and "Ham" and "ham"')],
  ]);
  expect((await evaluate(clean.model, mixed)).report.test).toEqual(clean.report.train);
});

test("a column that is empty in one file takes its type from the others", async () => {
  const files = { "1.csv": "k,v\na,\n", "2.csv": "v,k\n01234,b\n", "3.jsonl": '{"K": "c"}' };
  expect((await read(files)).table).toEqual([
    ["k", "v"],
    ["a", null],
    ["b", "01234"],
    ["c", null],
  ]);
});

test.each([
  ["Oslo,1.5,2\nLima,2.5,3\n", ["_c0", "_c1", "_c2"], 0],
  ["Oslo,,2\nLima,2.5,3\n", ["_c0", "_c1", "_c2"], 0],
  ["id,2,3\n1,5,6\n", ["id", "2", "3"], 0],
  ["country,2019,2020\nPeru,1.5,2\n", ["country", "2019", "2020"], 1],
  ['"a","b"\n"1",5.5,2\n"2",6.5,3\n', "line 2: the row has 3 cells where the first row has 2", 0],
])("the first row of %j", async (csv, expected, warnings) => {
  const found = await read(csv).then(
    ({ table, warnings }) => [table[0], warnings.length],
    ({ message }) => [message, 0],
  );
  expect(found).toEqual([typeof expected === "string" ? expect.stringContaining(expected) : expected, warnings]);
});

test("folders such as year=2008 are columns, and a file's own column comes first", async () => {
  const { table, types } = await read({
    "year=2008/_k=a%2Fb%20c/000000_0": "v\n1\n",
    "year=2008/_k=a%2Fb%20c/.000000_0.crc": "crc",
    "year=2009/_k=__HIVE_DEFAULT_PARTITION__/part-00000": "v,year\n2,1999\n",
    "year=2009/_k=x/part-00001": "",
    "_temporary/0/part-00000": "v\n9\n",
    _SUCCESS: "",
  });
  expect([types, table]).toEqual([
    ["integer", "integer", "string"],
    [
      ["v", "year", "_k"],
      ["1", "2008", "a/b c"],
      ["2", "1999", null],
    ],
  ]);
});

describe("formats whose rows name their columns", () => {
  test("JSON Lines keeps late keys, large integers and nested values, wherever it is cut", async () => {
    const text = `\ufeff{"a": 1}\n\n{"a": 2.5, "id": 12345678901234567890}\n{"a": NaN, "n": {"k": "1234567890123456"}, "f": 0.12345678901234567}`;
    for (const partitionSize of ["16m", "0.03k", "0.001k"]) {
      expect((await read(text, { partitionSize })).table).toEqual([
        ["a", "id", "n", "f"],
        ["1.0", null, null, null],
        ["2.5", "12345678901234567890", null, null],
        [null, null, '{"k":"1234567890123456"}', "0.12345678901234566"],
      ]);
    }
  });

  test("LIBSVM gives the model of its dense twin, though a file lacks the last features", async () => {
    const rows = people(300).map(({ id, x, n, y }) => ({
      label: y ? "+1" : "-1",
      f1: x,
      f2: n,
      f3: id < 100 ? 0 : id % 2,
    }));
    const sparse = (some) =>
      some
        .map(({ label, ...row }) =>
          [label, ...Object.values(row).flatMap((value, at) => (value ? `${at + 1}:${value}` : []))].join(" "),
        )
        .join(" # note\n");
    const spec = { label: "label", features: { numeric: ["f1", "f2", "f3"] }, data: { paths: ["."] } };
    const found = await train({ a: sparse(rows.slice(0, 100)), b: sparse(rows.slice(100)) }, spec);
    const expected = await train({ a: toCsv(rows.slice(0, 100)), b: toCsv(rows.slice(100)) }, spec);
    expect(found.files["model.json"]).toBe(expected.files["model.json"]);
  });

  test.each([
    ['{"x": 1, "y": 0}\n{"x": 2, "y": 1}\n\n{"x": 3,\n', "x", "y", "line 4: the row is not one whole JSON object"],
    [
      '{"x": 1, "y": 0}\n{"x": 2, "y": 1}\n{"x": Infinity, "y": 1}',
      "x",
      "y",
      'line 3, column "x": "Infinity" is not a finite number',
    ],
    ["0 1:1\n1 1:2\n1 1:two\n", "f1", "label", "line 3: the row has a part that is not INDEX:NUMBER"],
    ["0 1:1\n1 1:2\n1 1:2 1:3\n", "f1", "label", "line 3: the row gives an index twice"],
    ["0 1:1\n1 1:2\n1 1:inf\n", "f1", "label", 'line 3, column "f1": "Infinity" is not a finite number'],
  ])("a bad row of %j is named, or skipped and counted", async (text, feature, label, message) => {
    const spec = { label, features: { numeric: [feature] } };
    await expect(train(text, spec)).rejects.toThrow(`data.csv, ${message}`);
    const { report } = await train(text, { ...spec, data: { badRows: "skip" } });
    expect([report.rows.read, report.rows.train, report.warnings[0]]).toEqual([
      3,
      2,
      expect.stringMatching(/^Skipped 1 /),
    ]);
  });

  test("an index past the column limit is refused", async () => {
    await expect(read("1 99999999999:1\n")).rejects.toThrow("more than the limit of 120,000 columns");
  });
});

describeWithSharedData("Spark's own test files", () => {
  const SHORT_ROW = /line \d: the row has 3 cells where the first row has 5/;
  /** The header, the number of rows and the last row; or the cause of the refusal. */
  const EXPECTED = {
    "bad_after_good.csv": ["good record|1999-08-01", 1, "bad record|1999-088_01", "taken for a header"],
    "bool.csv": ["bool", 4, "true"],
    "cars-alternative.csv": SHORT_ROW,
    "cars-blank-column-name.csv": ["_c0|_c1|make|customer|comment", 2, "2013|Tesla|S|c|something"],
    "cars-crlf.csv": SHORT_ROW,
    "cars-empty-value.csv": ["year|make|model|comment|blank", 3, "2015|Chevy|Volt||"],
    "cars-malformed.csv": /line 3: the row has 7 cells where the first row has 5/,
    "cars-multichar-delim-crazy.csv": /seems to have "_\/-\\\\_" between its cells/,
    "cars-multichar-delim.csv": SHORT_ROW,
    "cars-null.csv": SHORT_ROW,
    "cars-unbalanced-quotes.csv": /line 2: .* Mend its quotes/,
    "cars.csv": SHORT_ROW,
    "cars.tsv": /line 2: the row has 4 cells where the first row has 6/,
    "cars_iso-8859-1.csv": /seems to have "þ" between its cells/,
    "char.csv": ["color|name", 3, "grey|Tom"],
    "comments-whitespaces.csv": /line 2: the row has 1 cell where the first row has 2/,
    "comments.csv": /line 7: the row has 1 cell where the first row has 6/,
    "date-infer-schema.csv": [
      "date|timestamp-date|date-timestamp",
      3,
      "0293-11-07|1995-06-25 00:00:00|2016-01-28 20:00:00",
    ],
    "dates.csv": ["date", 3, "2016-01-28 20:00:00"],
    "decimal.csv": ["decimal|long|double", 3, "92233720368547758070|1|92233720368547758070", "Skipped 3 lines"],
    "disable_comments.csv": ["#1|2|3", 1, "4|5|6", "taken for a header"],
    "empty.csv": /There are no rows/,
    "malformedRow.csv": /line 5: the row has 1 cell where the first row has 4/,
    "numbers.csv": ["int|long|float|double", 8, "34|43323123|223823.-INF|-INF"],
    "simple_sparse.csv": ["A|B|C|D", 4, "|||1"],
    "unescaped-quotes.csv": /text after a closing quote/,
    "value-malformed.csv": ["_c0|_c1", 2, "1|1983-08-04"],
  };

  test("are each read rightly, or refused with the cause", async () => {
    const folder = join(SHARED, "reference/csv");
    for (const name of readdirSync(folder)) {
      const reading = read({ [name]: readFileSync(join(folder, name)) });
      if (EXPECTED[name] instanceof RegExp) {
        await expect(reading, name).rejects.toThrow(EXPECTED[name]);
        continue;
      }
      const [{ table, warnings }, [header, rows, last, ...warned]] = [await reading, EXPECTED[name]];
      expect([table[0].join("|"), table.length - 1, table.at(-1).join("|"), warnings], name).toEqual([
        header,
        rows,
        last,
        warned.map((text) => expect.stringContaining(text)),
      ]);
    }
  });
});
