/**
 * The TrainingJob manifest. This one schema yields the types, the validation and the CRD; docs/manifest.md is its
 * prose. `meta` says for the CRD what a refinement checks.
 */
import { z } from "zod";
import { COLUMN_TYPES } from "../columns/column.ts";
import { MODEL_SCHEMAS } from "../learners/learners.ts";
import { tuningSchema } from "../tuning/schema.ts";
import { MAX_SQL_LENGTH, MAX_STEPS } from "./limits.ts";
import { MEMORY_FORMS, MEMORY_PATTERN, parseMemory } from "./memory.ts";
import { oneOf } from "./one-of.ts";

/** YAML reads an unquoted `2008` or `-999` as a number, where the user means the text. */
const scalar = () => z.union([z.string(), z.number(), z.boolean()]);
const text = scalar().meta({ isName: true }).transform(String);
const columnName = text.pipe(z.string().trim().min(1));
const columnNames = z.array(columnName);
const sql = text.pipe(z.string().trim().min(1).max(MAX_SQL_LENGTH));
const paths = z.array(text.pipe(z.string().min(1))).min(1);
const count = z.int().positive();
const textMap = z.record(z.string(), z.string());
const memory = z
  .string({ error: `must be ${MEMORY_FORMS}` })
  .refine((value) => parseMemory(value) !== undefined, `must be ${MEMORY_FORMS}`)
  .meta({ pattern: MEMORY_PATTERN });

export const podSchema = z
  .strictObject({
    nodeSelector: textMap,
    tolerations: z.array(z.looseObject({})),
    affinity: z.looseObject({}),
    labels: textMap,
    annotations: textMap,
    priorityClassName: z.string(),
  })
  .partial();

const cluster = z.strictObject({
  maxCores: count.optional().describe("The most cores to use in all. It may change while the job runs."),
  executorCores: count.optional().describe("Compute threads in each worker."),
  executorMemory: memory.optional().describe("Memory for each worker, such as 4g or 4Gi."),
  pod: podSchema.optional().describe("Where workers' pods run, and how they are marked."),
});

/** Hive's delimiter. */
const CTRL_A = "\x01";
/** As TextDecoder names them. */
const CODE_PAGES = [
  ...[874, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => `windows-${page}`),
  ...[2, 5, 7, 9, 15].map((part) => `iso-8859-${part}`),
  ...["koi8-r", "macintosh", "shift_jis", "euc-jp", "euc-kr", "gbk", "gb18030", "big5"],
];

export const readingOptions = z
  .strictObject({
    format: z.enum(["csv", "parquet", "arrow", "jsonl", "libsvm", "json", "xlsx", "delta", "iceberg"]),
    version: text.pipe(z.string().regex(/^-?\d{1,19}$/, "must be a Delta version or an Iceberg snapshot id")),
    sheet: text,
    delimiter: z
      .string()
      .transform((value) => (value === "\\t" ? "\t" : value.replace(/^(\\(001|x01|u0001)|\^A)$/, CTRL_A)))
      .pipe(z.string().regex(/^[^\0\n\r"\x7f-\uffff]$/, "must be one ASCII character other than a double quote")),
    encoding: z
      .string()
      .transform((value) =>
        value
          .toLowerCase()
          .replace(/^(iso-8859-1|latin1)$/, "latin-1")
          .replace(/^utf(?=\d)/, "utf-")
          .replace(/^cp-?(?=125\d$|874$)/, "windows-")
          .replace(/^(shift-jis|sjis|cp932)$/, "shift_jis"),
      )
      .pipe(z.enum(["utf-8", "utf-16", "utf-16le", "utf-16be", "latin-1", "windows-1252", ...CODE_PAGES])),
    escape: z.enum(['"', "\\"]),
    header: z.boolean(),
    skipRows: z.int().nonnegative(),
    decimalSeparator: z.enum([".", ","]),
    dateOrder: z.enum(["dmy", "mdy"]),
    nullValues: z.array(text),
    columns: z.record(z.string(), z.enum(COLUMN_TYPES)),
    names: columnNames.min(1),
    badRows: z.enum(["fail", "skip"]),
    partitionSize: memory.refine((value) => (parseMemory(value) ?? 0) <= 2 ** 30, "must be at most 1Gi"),
  })
  .partial();

const dataSchema = readingOptions.extend({
  paths,
  join: readingOptions.extend({ paths, using: columnNames.min(1) }).optional(),
});

const step = oneOf({
  derive: z.strictObject({ column: columnName, sql }),
  filter: z.strictObject({ sql }),
  dropNulls: z.strictObject({ columns: columnNames.min(1) }),
  fillNulls: z
    .strictObject({
      columns: columnNames.min(1),
      strategy: z.enum(["mean", "median", "mode"]).optional(),
      value: scalar().optional(),
    })
    .refine(
      ({ strategy, value }) => (strategy === undefined) !== (value === undefined),
      "must hold either strategy (mean, median or mode) or value",
    )
    .meta({ oneOf: [{ required: ["strategy"] }, { required: ["value"] }] }),
  standardize: z.strictObject({ column: columnName, as: columnName.optional() }),
  polynomial: z.strictObject({ column: columnName, degree: z.int().min(1).max(32) }),
  cyclic: z.strictObject({ column: columnName, period: z.number().positive() }),
});

const split = z.strictObject({
  train: z.number().positive().optional().describe("By default, what validation and test leave of 1."),
  validation: z.number().nonnegative().default(0),
  test: z.number().nonnegative().default(0),
  seed: z.int().default(0),
  stratify: z.boolean().optional().describe("Gives each split and fold each class's share."),
  group: columnName.optional().describe("Rows with one value of this column stay together."),
  time: columnName.optional().describe("The earliest rows by this column train, and the latest test."),
  validationWhere: sql.optional().describe("SQL that picks the validation rows."),
  testWhere: sql.optional().describe("SQL that picks the test rows."),
});

export const specSchema = z.strictObject({
  cluster: cluster.default({}).describe("How many workers the job gets, and how large."),
  data: dataSchema.describe("Files, folders and globs below the data root, and how to read them."),
  testData: dataSchema.optional().describe("Like data. Its rows are the test set."),
  steps: z.array(step).max(MAX_STEPS).default([]).describe("Changes to the rows, in order. Each holds one step."),
  label: columnName.describe("The column to predict."),
  positiveLabel: scalar().transform(String).optional().describe("Which of two labels is positive."),
  weight: columnName.optional().describe("A column of row weights."),
  balanceClasses: z.boolean().optional().describe("Gives every class the same total weight in the fit."),
  offset: columnName.optional().describe("A column that is added to the margin, such as the logarithm of an exposure."),
  features: z
    .strictObject({
      numeric: columnNames.default([]),
      categorical: columnNames.default([]),
      nulls: z
        .enum(["skip", "keep"])
        .optional()
        .describe("Whether a row with a null feature is left out, as by default."),
    })
    .describe("The columns to predict from."),
  split: split.optional().describe("Weights of the splits. Without it, every row trains."),
  model: oneOf(MODEL_SCHEMAS).describe("One learner, with its parameters under Spark's names, or auto."),
  tuning: tuningSchema.optional().describe("Values to try for the learner's parameters. The best is fitted again."),
  output: z
    .strictObject({ path: z.string().min(1) })
    .optional()
    .describe("A folder that also receives the output files."),
  suspend: z.boolean().default(false).describe("Frees the workers, and keeps the checkpoint."),
  backoffLimit: z.int().nonnegative().default(6).describe("How many lost workers are replaced before the job fails."),
  startDeadlineSeconds: count.optional().describe("The job fails after this long with no worker."),
  activeDeadlineSeconds: count.optional().describe("The job fails this long after it started or was last resumed."),
  ttlSecondsAfterFinished: z
    .int()
    .nonnegative()
    .optional()
    .describe("The job and its outputs go this long after it ends."),
});

/** Safe as the name of a folder, and of a Kubernetes object. */
export const JOB_NAME = /^[a-z0-9]([-a-z0-9.]{0,61}[a-z0-9])?$/;

export const trainingJobSchema = z.strictObject({
  apiVersion: z.literal("keelfit.dev/v1"),
  kind: z.literal("TrainingJob"),
  metadata: z.looseObject({
    name: z
      .string()
      .regex(
        JOB_NAME,
        "must be at most 63 lower-case letters, digits, dots and dashes, with a letter or digit at each end",
      ),
  }),
  spec: specSchema,
});

/** A manifest as people write it, before defaults are filled in. */
export type Manifest = z.input<typeof trainingJobSchema>;
export type TrainingJob = z.output<typeof trainingJobSchema>;
export type JobSpec = z.output<typeof specSchema>;
export type ClusterSpec = z.output<typeof cluster>;
export type DataSpec = z.output<typeof dataSchema>;
export type ReadingOptions = z.output<typeof readingOptions>;
export type StepSpec = z.output<typeof step>;
export type SplitSpec = z.output<typeof split>;
