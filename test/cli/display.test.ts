import { expect, onTestFinished, test, vi } from "vitest";
import { Display } from "../../cli/display.ts";

test("on a terminal, progress is one line redrawn in place, and a file's text cannot control it", () => {
  vi.stubEnv("TERM", "xterm");
  onTestFinished(() => vi.unstubAllEnvs());
  let written = "";
  const display = new Display({ isTTY: true, columns: 100, write: (text) => (written += text) });
  display.progress({ stage: "load" });
  display.progress({ stage: "load", rows: 1_234_567, fraction: 0.5 });
  expect(written.split("\r").at(-1)).toMatch(/load .* █{10}░{10} 50% +1,234,567 rows .* rows\/s$/);
  expect(written).not.toContain("\n");
  display.warn("level \x1b[31mred");
  display.close(true);
  expect(written).not.toContain("\x1b[31m");
});
