export { parquet } from "./parquet/format.ts";
