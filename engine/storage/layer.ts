/** The ways in which data lies inside a file. They are plain values, as they travel with each partition. */

export type Codec = "gzip" | "bzip2" | "zstd";

/** As a zip file's directory describes it. */
export interface ZipMember {
  readonly name: string;
  /** Of its local header. */
  readonly offset: number;
  readonly method: number;
  readonly isEncrypted: boolean;
  readonly packedSize: number;
  readonly size: number;
  readonly checksum: number;
  /** Of its name's bytes, which the local header repeats. */
  readonly nameChecksum: number;
}

/** The table in a workbook's sheet. Rows count from 1, and columns from 0. */
export interface SheetTable {
  readonly sheet: string;
  readonly firstRow: number;
  readonly firstColumn: number;
  readonly columns: readonly string[];
}

/** The parts of a compressed file that decode alone. Each list has where each of them starts, and then the end. */
export interface Pieces {
  /** In the stored file. */
  readonly bits: readonly number[];
  /** In the data. */
  readonly offsets: readonly number[];
  /** Whether a piece goes to scratch, or is decoded again whenever it is read. */
  readonly areKept: boolean;
}

export type Layer =
  | { readonly kind: "compressed"; readonly codec: Codec; readonly pieces?: Pieces }
  /** One of those pieces. */
  | { readonly kind: "piece"; readonly codec: Codec; readonly bits: { readonly start: number; readonly end: number } }
  /** `share` is its part of its zip file's bytes, and so of that file's limits. */
  | { readonly kind: "member"; readonly member: ZipMember; readonly share: number }
  /** Text that becomes UTF-8, by the name that TextDecoder has for its encoding. */
  | { readonly kind: "encoded"; readonly encoding: string }
  /** Changes nothing, but stops the unpacking at a line that is too long to be a record. */
  | { readonly kind: "lines" }
  /** These two become JSON Lines, each record or row on the line of its own number. */
  | { readonly kind: "document"; readonly header?: boolean; readonly names?: readonly string[] }
  | { readonly kind: "sheet"; readonly table: SheetTable };
