/** The folders that Hugging Face's `save_to_disk` writes: Arrow files, with JSON that describes them. */
import { KeelfitError, listOf } from "../errors.ts";
import { lastPartOf, parentOf } from "./store.ts";

const SPLITS_FILE = "dataset_dict.json";
/** `map` and `filter` leave their caches in the folder of the data set that they were called on. */
const SIDE_FILE = /^(state\.json|dataset_info\.json|cache-.*\.arrow)$/;

/** The test for files that are no data, in a folder with these names. */
export function sideFilesAmong(names: readonly string[]): (name: string) => boolean {
  const isDataset = names.includes("state.json") && names.includes("dataset_info.json");
  return (name) => name === SPLITS_FILE || (isDataset && SIDE_FILE.test(name));
}

/**
 * Training and test rows as one table would spoil every figure of a model.
 * @param files Those that one path gave.
 * @param warn For a glob, which may have been meant to match them all.
 */
export async function checkSplits(
  files: readonly string[],
  namesIn: (folder: string) => Promise<string[]>,
  nameOf: (path: string) => string,
  warn?: (message: string) => void,
): Promise<void> {
  const splits = new Map<string, Set<string>>();
  for (const file of files.filter((path) => /^(data-\d+-of-\d+|dataset)\.arrow$/.test(lastPartOf(path)))) {
    const split = parentOf(file) as string;
    const folder = parentOf(split);
    if (folder !== undefined) splits.set(folder, (splits.get(folder) ?? new Set()).add(nameOf(split)));
  }
  for (const [folder, names] of splits) {
    if (names.size === 1 || !(await namesIn(folder)).includes(SPLITS_FILE)) continue;
    const problem = `${nameOf(folder)} is a Hugging Face DatasetDict with several splits: ${listOf([...names])}`;
    const remedy = "Give one as the data and another as testData, or list each one that is to be read as one table.";
    if (!warn) throw new KeelfitError("data", `${problem}. ${remedy}`);
    warn(`${problem}. Their rows are read together. ${remedy}`);
  }
}
