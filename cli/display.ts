/** Progress on standard error: one live line on a terminal, and plain lines anywhere else. */
import { withCommas } from "../engine/errors.ts";
import type { Progress } from "../engine/passes/contract.ts";
import { lineOf, SPEAKS_JSON } from "./messages.ts";
import { formatRate, formatSeconds, printable } from "./text.ts";

const BAR_WIDTH = 20;
const REDRAW_MILLISECONDS = 100;
const PLAIN_LINE_MILLISECONDS = 2000;
const CLEAR_LINE = "\r\x1b[2K";

export interface Screen {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

export class Display {
  readonly #isLive: boolean;
  readonly #timer?: NodeJS.Timeout;
  #current?: Progress;
  #stageStart = 0;
  /** Seconds into the stage when `#current` came. */
  #reportedAt = 0;
  #lastLineAt = 0;

  constructor(
    private readonly screen: Screen,
    private readonly options = { hidesWarnings: false },
  ) {
    this.#isLive = screen.isTTY === true && !SPEAKS_JSON && process.env.TERM !== "dumb";
    if (this.#isLive) this.#timer = setInterval(() => this.#redraw(), REDRAW_MILLISECONDS).unref();
  }

  progress(progress: Progress): void {
    if (SPEAKS_JSON) return void this.screen.write(`${JSON.stringify({ kind: "progress", ...progress })}\n`);
    const now = performance.now();
    if (progress.stage !== this.#current?.stage) {
      this.#finishStage();
      this.#stageStart = this.#lastLineAt = now;
    }
    this.#current = progress;
    this.#reportedAt = (now - this.#stageStart) / 1000;
    if (this.#isLive) {
      this.#redraw();
    } else if (now - this.#lastLineAt >= PLAIN_LINE_MILLISECONDS) {
      this.#lastLineAt = now;
      this.#print(this.#describe(progress, true));
    }
  }

  warn(message: string): void {
    if (!this.options.hidesWarnings) this.#print(lineOf("warning", message));
  }

  notice(message: string): void {
    this.#print(lineOf("note", message));
  }

  /** @param finished Whether the last stage ran to its end, and so deserves its line. */
  close(finished: boolean): void {
    clearInterval(this.#timer);
    if (finished) this.#finishStage();
    if (this.#isLive) this.screen.write(CLEAR_LINE);
  }

  #finishStage(): void {
    if (this.#current) this.#print(this.#describe(this.#current, false));
    this.#current = undefined;
  }

  #print(line: string): void {
    this.screen.write(`${this.#isLive ? CLEAR_LINE : ""}${printable(line)}\n`);
  }

  #redraw(): void {
    if (this.#current) {
      this.screen.write(CLEAR_LINE + this.#describe(this.#current, true).slice(0, (this.screen.columns || 80) - 1));
    }
  }

  #describe(progress: Progress, running: boolean): string {
    const { stage, files, rows, fraction, iteration, depth, passes = 1, objective } = progress;
    const parts = [stage.padEnd(8), formatSeconds((performance.now() - this.#stageStart) / 1000).padStart(8)];
    if (running && fraction !== undefined) {
      const filled = Math.round(fraction * BAR_WIDTH);
      const percent = `${Math.round(100 * fraction)}%`;
      parts.push(this.#isLive ? `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${percent}` : percent);
    }
    if (files !== undefined) parts.push(`${withCommas(files)} files inspected`);
    if (rows !== undefined) parts.push(`${withCommas(rows)} rows`);
    if (rows !== undefined && this.#reportedAt > 0) parts.push(formatRate((rows * passes) / this.#reportedAt));
    if (iteration !== undefined) parts.push(`iteration ${iteration}`);
    if (depth !== undefined) parts.push(`depth ${depth}`);
    if (objective !== undefined) parts.push(`objective ${objective.toFixed(8)}`);
    return parts.join("  ");
  }
}
