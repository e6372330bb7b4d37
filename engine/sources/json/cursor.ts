/**
 * Walks a JSON file of any size. It finds where values end, and gives them as they are written, a character to a byte, so
 * that no digit is lost. What is inside a value is checked by whoever parses it.
 */
import { KeelfitError, quote, withCommas } from "../../errors.ts";
import { readAt, type SourceFile } from "../../storage/bytes.ts";
import { CR, LF, MAX_RECORD_BYTES } from "../text.ts";

const [SPACE, QUOTE, BACKSLASH, COMMA, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [...' "\\,{}[]'].map(
  (mark) => mark.charCodeAt(0),
);

export class Cursor {
  readonly #room: Buffer;
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;
  /** Where #bytes are in the file. */
  #start: number;

  /** @param file On this machine. */
  constructor(
    readonly file: SourceFile,
    start: number,
    bufferBytes = 1 << 20,
  ) {
    this.#start = start;
    this.#room = Buffer.allocUnsafe(Math.min(bufferBytes, file.size + 1));
  }

  get position(): number {
    return this.#start + this.#at;
  }

  /** The next character but for white space, or "" at the end. */
  peek(): string {
    for (; this.#at < this.#bytes.length || this.#refill(); this.#at++) {
      if (this.#bytes[this.#at] > SPACE) return String.fromCharCode(this.#bytes[this.#at]);
    }
    return "";
  }

  /** Stops at each item of an array, which the caller must then pass. */
  *items(): Generator<void> {
    for (let more = this.#open("[", "]"); more; more = this.#take(",]") === ",") yield;
  }

  /** Likewise at each value of an object, with its key as written. */
  *members(): Generator<string> {
    for (let more = this.#open("{", "}"); more; more = this.#take(",}") === ",") {
      if (this.peek() !== '"') throw this.unexpected("a key in double quotes");
      const key = this.value();
      this.#take(":");
      yield key;
    }
  }

  /** The next value, on one line. */
  value(): string {
    let text = "";
    this.#pass((from) => {
      text += this.#bytes.toString("latin1", from, this.#at);
      if (text.length < MAX_RECORD_BYTES) return;
      const problem = `has a record longer than the limit of ${MAX_RECORD_BYTES / 2 ** 20} MiB, near byte ${withCommas(this.position)}`;
      throw new KeelfitError("data", `${this.file.name} ${problem}. Save it as an array with an object for each row.`);
    });
    return text.includes("\n") || text.includes("\r") ? text.replace(/[\r\n][ \t]*/g, " ") : text;
  }

  skip(): void {
    this.#pass(() => {});
  }

  unexpected(expected: string): KeelfitError {
    const problem =
      this.position >= this.file.size
        ? `it ends where it should have ${expected}. Copy or write it again.`
        : `byte ${withCommas(this.position + 1)} should be ${expected}, and not ${quote(this.#nextText())}. Mend it, or write it again.`;
    return new KeelfitError("data", `${this.file.name} is not valid JSON: ${problem}`);
  }

  #nextText(): string {
    return readAt(this.file.path, this.position, Buffer.alloc(20)).toString();
  }

  #open(opening: string, closing: string): boolean {
    this.#take(opening);
    return this.peek() !== closing || !this.#take(closing);
  }

  #take(marks: string): string {
    const mark = this.peek();
    if (mark === "" || !marks.includes(mark)) throw this.unexpected([...marks].map((one) => `"${one}"`).join(" or "));
    this.#at++;
    return mark;
  }

  /** @param passed Called with where in #bytes each part of the value starts, when #at is at that part's end. */
  #pass(passed: (from: number) => void): void {
    const first = this.peek();
    if (",:]}".includes(first)) throw this.unexpected("a value");
    const isBare = !'"[{'.includes(first);
    let [depth, isQuoted, isEscaped, hasEnded] = [0, false, false, false];
    while (!hasEnded) {
      const [bytes, from] = [this.#bytes, this.#at];
      let at = from;
      for (; at < bytes.length && !hasEnded; at++) {
        const byte = bytes[at];
        if (isQuoted) {
          if (byte === LF || byte === CR) break;
          isQuoted = isEscaped || byte !== QUOTE;
          isEscaped = !isEscaped && byte === BACKSLASH;
        } else if (isBare) {
          hasEnded = byte <= SPACE || byte === COMMA || byte === CLOSE_BRACE || byte === CLOSE_BRACKET;
          if (hasEnded) break;
          continue;
        } else if (byte === QUOTE) isQuoted = true;
        else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++;
        else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) depth--;
        hasEnded = depth === 0 && !isQuoted;
      }
      this.#at = at;
      passed(from);
      if (hasEnded || (at === bytes.length && this.#refill())) continue;
      throw this.unexpected(isQuoted ? "a closing quote" : "a closing bracket");
    }
  }

  #refill(): boolean {
    this.#start += this.#bytes.length;
    this.#bytes = readAt(this.file.path, this.#start, this.#room);
    this.#at = 0;
    return this.#bytes.length > 0;
  }
}
