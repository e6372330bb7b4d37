import { setFlagsFromString } from "node:v8";

/**
 * V8 counts buffers towards a heap's limit, which for a small heap is a few megabytes away. Each thread that a large sum
 * crosses would then mark its whole heap for every pass: a fifth of all the time in boosting. This lets a heap grow to four
 * times what is live, the most that V8 would choose by itself. It holds for the whole process.
 */
export function collectLessOften(): void {
  setFlagsFromString("--heap-growing-percent=300");
}
