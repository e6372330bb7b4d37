/** Bytes to UTF-8, the one encoding that the rest of the engine knows. */
import { isAscii, isUtf8 } from "node:buffer";
import { type Notices, note } from "../columns/notices.ts";
import { KeelfitError } from "../errors.ts";
import type { Chunks } from "../storage/bytes.ts";

export type Utf16 = "utf-16le" | "utf-16be";

/** Windows-1252's characters for 0x80 to 0x9f. It agrees with Latin-1 everywhere else. */
const WINDOWS_CONTROLS = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";
const WINDOWS_AS_UTF8 = Array.from({ length: 128 }, (_, i) =>
  Buffer.from(WINDOWS_CONTROLS[i] ?? String.fromCharCode(128 + i)),
);

const PIECE = 1 << 16;
const FOREIGN_WORD =
  /[\x80-\xff]{4}|^[\xa1-\xff]{3}$|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]|[A-Za-z][\xa1-\xa9\xaf\xb1\xb3\xb6\xb9\xbe][a-z]/;

/** By its byte-order mark, or failing that by the zero bytes that fill half of any ASCII text. */
export function detectUtf16(head: Uint8Array): Utf16 | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  const zeros = [0, 0];
  const length = Math.min(head.length, 256);
  for (let i = 0; i < length; i++) if (head[i] === 0) zeros[i % 2]++;
  if (zeros[0] === 0 && zeros[1] > length / 4) return "utf-16le";
  return zeros[1] === 0 && zeros[0] > length / 4 ? "utf-16be" : undefined;
}

/** Latin-1 and Windows-1252, which are decoded cell by cell. */
export function isLegacy(encoding: string | undefined): boolean {
  return encoding === "latin-1" || encoding === "windows-1252";
}

/** The encoding of a file that must be decoded as a whole, as a delimiter's byte may be a part of a character. */
export function encodingToUndo(head: Buffer, given: string | undefined): string | undefined {
  if (given === "utf-16le" || given === "utf-16be") return given;
  const utf16 = detectUtf16(head) ?? (given === "utf-16" ? "utf-16le" : undefined);
  const isMarkedUtf8 = head.toString("utf8", 0, 3) === "\ufeff";
  return utf16 ?? (given === "utf-8" || isLegacy(given) || isMarkedUtf8 ? undefined : given);
}

/**
 * Western languages have an accent here and there. Words that are all high bytes, and letters that Windows-1252 has for
 * signs such as ³ and ¹, mean another code page.
 */
export function codePageNotices(head: Buffer, name: string, given: string | undefined): Notices {
  const notices: Notices = new Map();
  if (given !== undefined || isAscii(head)) return notices;
  const words = head.toString("latin1", 0, PIECE).match(/[A-Za-z\x80-\xff]+(?=[^A-Za-z\x80-\xff])/g) ?? [];
  const odd = words.filter((word) => FOREIGN_WORD.test(word) && !isUtf8(Buffer.from(word, "latin1")));
  note(notices, "codePage", name, odd.length);
  return notices;
}

export async function* fromEncoding(chunks: Chunks, encoding: string, name: string): Chunks {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw new KeelfitError(
        "data",
        `${name} is not valid text in ${encoding}. Check data.encoding, or copy it again.`,
      );
    }
  };
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

export function decodeCell(bytes: Buffer, legacy: boolean): string {
  return Buffer.concat([...toUtf8(bytes, legacy)]).toString();
}

/** A small text file in any of the encodings that editors save. */
export function decodeText(bytes: Buffer): string {
  const utf16 = detectUtf16(bytes);
  return new TextDecoder(utf16 ?? "utf-8").decode(utf16 ? bytes : Buffer.concat([...toUtf8(bytes, false)]));
}

/**
 * The same text as valid UTF-8, in pieces. A byte that is no part of a UTF-8 sequence is read as
 * Windows-1252, as is every high byte if `legacy`. Text that needs no change comes back as it is.
 */
export function* toUtf8(bytes: Buffer, legacy: boolean): Generator<Buffer> {
  if (legacy ? isAscii(bytes) : isUtf8(bytes)) {
    yield bytes;
    return;
  }
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    // Pieces end before an ASCII byte, so never inside a sequence.
    for (end = Math.min(start + PIECE, bytes.length); end < bytes.length && bytes[end] >= 0x80; ) end++;
    yield recode(bytes.subarray(start, end), legacy);
  }
}

function recode(piece: Buffer, legacy: boolean): Buffer {
  const parts: Buffer[] = [];
  const view = new DataView(piece.buffer, piece.byteOffset, piece.length);
  let kept = 0;
  for (let at = nextHighByte(view, 0); at < piece.length; at = nextHighByte(view, at)) {
    const size = piece[at] >= 0xf0 ? 4 : piece[at] >= 0xe0 ? 3 : 2;
    if (!legacy && piece[at + 1] >= 0x80 && isUtf8(piece.subarray(at, at + size))) {
      at += size;
    } else {
      parts.push(piece.subarray(kept, at), WINDOWS_AS_UTF8[piece[at] - 0x80]);
      kept = ++at;
    }
  }
  return Buffer.concat([...parts, piece.subarray(kept)]);
}

function nextHighByte(view: DataView, from: number): number {
  const end = view.byteLength;
  let at = from;
  while (at + 8 <= end && ((view.getInt32(at, true) | view.getInt32(at + 4, true)) & 0x80808080) === 0) at += 8;
  while (at < end && view.getUint8(at) < 0x80) at++;
  return at;
}
