import { join } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const SOURCE = /^(?:\.\.\/)+((?:cli|clients|coordinator|engine|proto|worker)\/.*)\.ts$/;

/** Files that follow one another in a process share the engine, loaded and optimised. They share test/support too. */
const IN_SHARED_PROCESSES = { isolate: false };

/** Each has its folder and its `npm run test:NAME`. Every other test is in the main suite. */
const SUITES = {
  faults: IN_SHARED_PROCESSES,
  scale: IN_SHARED_PROCESSES,
  browser: {},
  interop: {},
  exports: {},
  s3: {},
  soak: { testTimeout: 900_000 },
  cluster: { testTimeout: 300_000, fileParallelism: false },
  // Emulated nodes are some forty times slower.
  nodes: { testTimeout: 1_500_000, hookTimeout: 900_000, expect: { poll: { interval: 2000, timeout: 400_000 } } },
};

const project = (test: object) => ({
  // Tests name the sources and run what was built from them, which Node loads itself. Vitest's loader would
  // transform each module again, and put a getter behind every imported name in the engine's inner loops.
  resolve: { alias: [{ find: SOURCE, replacement: join(import.meta.dirname, "dist/$1.js") }] },
  test: {
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ["test/support/setup.ts"],
    maxWorkers: "100%",
    // Generous, because no test measures time: these only end one that hangs.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 60_000 } },
    ...test,
  },
});

/** Vitest guesses a file's length from its size, and a long one that starts last leaves the other cores idle. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isLong = ({ moduleId }: TestSpecification) => Number(moduleId.endsWith("/contract.test.ts"));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig({
  test: {
    sequence: { sequencer: LongestFirst },
    globalSetup: ["test/support/global-setup.ts"],
    projects: [
      project({
        name: "main",
        include: ["test/**/*.test.ts"],
        exclude: [`test/{${Object.keys(SUITES)}}/**`],
        ...IN_SHARED_PROCESSES,
      }),
      ...Object.entries(SUITES).map(([name, own]) => project({ name, include: [`test/${name}/**/*.test.ts`], ...own })),
    ],
  },
});
