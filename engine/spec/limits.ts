/** Bounds on a job. Each is far above real use, and keeps one job from holding up a service. */

export const MAX_MANIFEST_BYTES = 2 * 2 ** 20;
export const MAX_STEPS = 2000;
export const MAX_SQL_LENGTH = 200_000;
/** A sum of n columns is n deep. */
export const MAX_SQL_DEPTH = 800;
export const MAX_FEATURES = 100_000;
/** In a file, used or not. */
export const MAX_COLUMNS = 120_000;

/** A file may expand to HARMLESS_BYTES, or to MAX_EXPANSION times its size if that is more. */
export const HARMLESS_BYTES = 256 * 2 ** 20;
/** Very repetitive CSV shrinks about 1,000 times. */
export const MAX_EXPANSION = 5000;
/** Of zip files and compression, one inside another. */
export const MAX_LAYERS = 8;
/** In a zip file, those of the zip files inside it included. */
export const MAX_MEMBERS = 100_000;
/** Of a workbook's shared strings, which are held in memory. */
export const MAX_SHARED_STRING_BYTES = 512 * 2 ** 20;

export function mostExpanded(packedBytes: number): number {
  return Math.max(HARMLESS_BYTES, MAX_EXPANSION * packedBytes);
}
