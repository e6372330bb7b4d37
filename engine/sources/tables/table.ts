/** What reading a table's log gives, whatever its format. All of it is plain data, as it crosses the network. */
import type { Range, SourceFile } from "../../storage/bytes.ts";

export type TableType =
  | { readonly kind: "primitive"; readonly sqlType: string }
  | { readonly kind: "struct"; readonly fields: readonly TableField[] }
  | { readonly kind: "list"; readonly element: TableType }
  | { readonly kind: "map"; readonly key: TableType; readonly value: TableType };

export interface TableField {
  readonly name: string;
  readonly type: TableType;
  /** Set if a file that has field ids is to be searched by them. */
  readonly id?: number;
  /** What any other file may call it. */
  readonly storedAs: readonly string[];
  /** As text, its value in files that were written before it was added. */
  readonly initial?: string;
}

/** A Roaring bitmap of a file's deleted rows, with its length before it and its checksum after. */
export interface StoredVector {
  readonly kind: "vector";
  readonly file: SourceFile;
  readonly range: Range;
  readonly count: number;
}

export interface InlineVector {
  readonly kind: "inline";
  readonly bytes: Uint8Array;
  readonly count: number;
}

/** A Parquet file of `file_path` and `pos`. */
export interface PositionDeletes {
  readonly kind: "positions";
  readonly file: SourceFile;
  /** What it calls the data file. */
  readonly target: string;
}

export type Deletes = StoredVector | InlineVector | PositionDeletes;

/** How a Parquet file gives a table's rows. */
export interface TableView {
  /** What messages call the table. */
  readonly title: string;
  readonly fields: readonly TableField[];
  /** The values of its partition columns, as text that DuckDB casts to their types. */
  readonly partition: ReadonlyMap<string, string | null>;
  readonly deletes: readonly Deletes[];
}

export interface TableFile extends SourceFile {
  readonly view: TableView;
}

export function isTableFile(file: SourceFile): file is TableFile {
  return "view" in file;
}

/** All the files that reading this one opens. */
export function filesBehind(file: SourceFile): SourceFile[] {
  const deletes = isTableFile(file) ? file.view.deletes : [];
  return [file, ...deletes.flatMap((some) => (some.kind === "inline" ? [] : [some.file]))];
}

export interface Snapshot {
  /** A Delta version or an Iceberg snapshot id. A table with no snapshot has none, and nor has a streaming sink. */
  readonly version?: number | string;
  readonly files: SourceFile[];
}
