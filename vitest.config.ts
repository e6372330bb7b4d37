import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    setupFiles: ["test/support/setup.ts"],
    maxWorkers: "100%",
    // Generous, because no test measures time: these only end one that hangs.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 60_000 } },
    projects: [
      {
        extends: true,
        test: {
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{faults,soak,s3,cluster,browser,interop}/**"],
        },
      },
      { extends: true, test: { name: "faults", include: ["test/faults/*.test.ts"] } },
      { extends: true, test: { name: "browser", include: ["test/browser/*.test.ts"] } },
      { extends: true, test: { name: "interop", include: ["test/interop/*.test.ts"] } },
      { extends: true, test: { name: "s3", include: ["test/s3/*.test.ts"] } },
      { extends: true, test: { name: "soak", include: ["test/soak/*.test.ts"], testTimeout: 900_000 } },
      {
        extends: true,
        test: { name: "cluster", include: ["test/cluster/*.test.ts"], testTimeout: 300_000, fileParallelism: false },
      },
    ],
  },
});
