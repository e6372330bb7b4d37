import type { Appender, Vector } from "@duckdb/node-bindings";
import { type Column, isNull } from "../columns/column.ts";
import { unpackTime } from "../columns/times.ts";
import { type Bindings, CHUNK_ROWS } from "./bindings.ts";

/** The type in which a column's values go to DuckDB. */
export function carrierOf({ type }: Column): "VARCHAR" | "BIGINT" | "DOUBLE" {
  return type === "string" ? "VARCHAR" : type === "timestamp" ? "BIGINT" : "DOUBLE";
}

/** Appends some rows of the columns, as their carriers, and closes the appender. */
export function writeTable(duckdb: Bindings, appender: Appender, columns: readonly Column[], rows: Uint32Array): void {
  const types = columns.map((column) => duckdb.Type[carrierOf(column)]);
  const chunk = duckdb.create_data_chunk(types.map((type) => duckdb.create_logical_type(type)));
  for (let first = 0; first < rows.length; first += CHUNK_ROWS) {
    const some = rows.subarray(first, first + CHUNK_ROWS);
    for (const [i, column] of columns.entries()) {
      fillVector(duckdb, duckdb.data_chunk_get_vector(chunk, i), column, some);
    }
    duckdb.data_chunk_set_size(chunk, some.length);
    duckdb.append_data_chunk(appender, chunk);
    duckdb.data_chunk_reset(chunk);
  }
  duckdb.appender_close_sync(appender);
}

function fillVector(duckdb: Bindings, vector: Vector, { type, codes, values }: Column, rows: Uint32Array): void {
  const validity = new Uint8Array(CHUNK_ROWS / 8);
  const numbers = new Float64Array(rows.length);
  const longs = new BigInt64Array(numbers.buffer);
  for (let i = 0; i < rows.length; i++) {
    const value = values[codes ? codes[rows[i]] : rows[i]];
    if (isNull(value)) continue;
    validity[i >> 3] |= 1 << (i & 7);
    if (typeof value === "string") duckdb.vector_assign_string_element(vector, i, value);
    else if (type !== "timestamp") numbers[i] = value as number;
    else longs[i] = unpackTime(value as number);
  }
  if (type !== "string") duckdb.copy_data_to_vector(vector, 0, numbers.buffer, 0, numbers.byteLength);
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, validity.buffer, 0, validity.byteLength);
}
