/** Files that people take for data and Keelfit does not read, by their first bytes, each with what to do instead. */
import { KeelfitError } from "../../errors.ts";
import type { ZipMember } from "../../storage/layer.ts";

const UNPACK = "Unpack it, or compress it with gzip, bzip2, zstd or zip.";
const SAVE_AS_XLSX = "Save it as .xlsx or CSV, with no password.";
const convert = (how: string): string => `Convert it to Parquet or CSV: ${how}.`;
const byPandas = (reader: string): string => convert(`with pandas, ${reader}(...).to_parquet(...)`);

type Foreign = readonly [what: string, remedy: string];

/** By their first bytes, as Latin-1. */
const BINARY: readonly (readonly [signature: string | RegExp, ...Foreign])[] = [
  ["ORC", "in the ORC format", convert("with Spark, spark.read.orc(...).write.parquet(...), or with pyarrow.orc")],
  [
    "Obj\x01",
    "in the Avro format",
    convert('with Spark, spark.read.format("avro").load(...).write.parquet(...), or with polars.read_avro'),
  ],
  ["\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password", SAVE_AS_XLSX],
  ["\xfd7zXZ", "compressed with xz", UNPACK],
  ["]\0\0", "compressed with LZMA", UNPACK],
  ["LZIP\x01", "compressed with lzip", UNPACK],
  ["\x89LZO", "compressed with LZO", UNPACK],
  ["\x1f\x9d", "compressed with compress (.Z)", UNPACK],
  ["\x04\x22\x4d\x18", "compressed with LZ4", UNPACK],
  ["\x02\x21\x4c\x18", "compressed with LZ4", UNPACK],
  [/^(\xff...sNaPpY|\x82SNAPPY)/s, "compressed with Snappy", UNPACK],
  ["7z\xbc\xaf", "a 7z archive", UNPACK],
  ["Rar!\x1a", "a RAR archive", UNPACK],
  [/^.{257}ustar(\0| {2}\0)/s, "a tar archive", "Unpack it with tar -xf, and give the files or their folder."],
  ["PK\x07\x08", "a part of a split zip file", UNPACK],
  ["FEA1", "in version 1 of the Feather format", byPandas("read_feather")],
  ["PARE", "an encrypted Parquet file", "Write it again without encryption."],
  ["SQLite format 3\0", "an SQLite database", convert('sqlite3 -header -csv FILE "SELECT * FROM t"')],
  [/^.{8}DUCK/s, "a DuckDB database", convert("COPY t TO 't.parquet'")],
  ...["\x02", "\x03", "\x04", "\x05"].map(
    (protocol) => [`\x80${protocol}`, "a Python pickle", byPandas("read_pickle")] as const,
  ),
  ["\x93NUMPY", "a NumPy array", convert("with pandas, DataFrame(numpy.load(...)).to_csv(...)")],
  ["\x89HDF", "in the HDF5 format", byPandas("read_hdf")],
  ["SEQ\x06", "a Hadoop sequence file", convert("with Spark or Hive")],
  ["RCF\x01", "in Hive's RCFile format", convert("with Spark or Hive")],
  [/^(RDX[23]\n)?X\n\0\0\0/, "saved by R (.rds or .RData)", convert("in R, arrow::write_parquet or write.csv")],
  ["<stata_dta>", "a Stata file", byPandas("read_stata")],
  [/^\$FL[23]/, "an SPSS file", byPandas("read_spss")],
  [/^\0{12}\xc2\xea\x81\x60/, "a SAS file", byPandas("read_sas")],
  ["MATLAB ", "a MATLAB file", convert("in MATLAB, parquetwrite or writetable")],
  ["%PDF-", "a PDF document", "Give the table that it was made from."],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, "text in UTF-32", "Save it as UTF-8."],
];

/** Hadoop's own framing of these starts with nothing but a length. */
const BY_EXTENSION: Record<string, string> = { snappy: "Snappy", lz4: "LZ4", deflate: "raw Deflate", br: "Brotli" };

const MARKUP = /^(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html[\s>]|table[\s>])/i;
const POINTER = "version https://git-lfs.github.com/spec/";

/** Only the log says which of a table's files are current. */
const TABLE_LOG = /(^|\/)(_delta_log\/|\.hoodie\/|metadata\/[^/]*\.metadata\.json)/;

const BY_MEMBER: Record<string, Foreign> = {
  "xl/workbook.bin": ["a binary Excel workbook (.xlsb)", SAVE_AS_XLSX],
  "META-INF/manifest.xml": ["an OpenDocument file, such as .ods", SAVE_AS_XLSX],
  "Index/Document.iwa": ["an Apple Numbers document", SAVE_AS_XLSX],
  "word/document.xml": ["a Word document", "Give the table that it was made from."],
};

export function assertNotForeign(head: Buffer, name: string): void {
  const text = head.toString("latin1");
  // A header may start with any letters, such as ORC. Ctrl-A to Ctrl-C are Hive's delimiters.
  const isBinary = head.some((byte) => byte === 0 || (byte > 3 && byte < 9));
  const found =
    isBinary && BINARY.find(([start]) => (typeof start === "string" ? text.startsWith(start) : start.test(text)));
  if (found) throw refusal(name, [found[1], found[2]]);
  const [, codec] = (isBinary && Object.entries(BY_EXTENSION).find(([end]) => name.endsWith(`.${end}`))) || [];
  if (codec) throw refusal(name, [`compressed with ${codec}`, UNPACK]);
  if (MARKUP.test(text)) {
    throw refusal(name, [
      "a web page or XML",
      "If it was downloaded, check the link. Otherwise save its table as CSV.",
    ]);
  }
  if (text.startsWith(POINTER)) throw refusal(name, ["a Git LFS pointer", "Fetch the file itself with git lfs pull."]);
}

export function assertNotForeignZip(members: readonly ZipMember[], name: string): void {
  const marker = members.find((member) => Object.hasOwn(BY_MEMBER, member.name));
  if (marker) throw refusal(name, BY_MEMBER[marker.name]);
  if (members.some((member) => TABLE_LOG.test(member.name))) {
    throw refusal(name, ["a zipped Delta, Iceberg or Hudi table", "Unzip it, and give the table's folder."]);
  }
}

function refusal(name: string, [what, remedy]: Foreign): KeelfitError {
  return new KeelfitError("data", `${name} is ${what}, which Keelfit does not read. ${remedy}`);
}
