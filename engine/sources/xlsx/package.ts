/** A workbook is a zip file of XML parts, as ECMA-376 lays down. Any part may be too large to hold. */
import { SaxesParser } from "saxes";
import type { SourceFile } from "../../storage/bytes.ts";
import type { ZipMember } from "../../storage/layer.ts";
import { listZip, readMember } from "../containers/zip.ts";
import { detectUtf16 } from "../encoding.ts";
import { MAX_RECORD_BYTES } from "../text.ts";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Elements are named without their prefixes, which differ from writer to writer. */
export interface Visitor {
  open?(element: string, attributes: Attributes): void;
  /** @param text What it holds, if it holds no elements. */
  close?(element: string, text: string): void;
}

const DEEPEST = 64;

export class Package {
  private constructor(
    private readonly file: SourceFile,
    readonly parts: ReadonlyMap<string, ZipMember>,
  ) {}

  static async open(file: SourceFile): Promise<Package> {
    return new Package(file, new Map((await listZip(file)).map((member) => [member.name.toLowerCase(), member])));
  }

  part(name: string): ZipMember {
    const member = this.parts.get(name.toLowerCase());
    if (!member) throw new Error(`it has no part ${name}`);
    return member;
  }

  /** Pauses after each piece of the part, for the caller to take what the visitor has gathered. */
  async *walk(name: string, visitor: Visitor): AsyncGenerator<void> {
    const parser = new SaxesParser({ position: false, xmlns: false } as const);
    let [text, depth, sinceElement] = ["", 0, 0];
    const addText = (more: string): void => {
      text += more;
    };
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("opentag", (tag) => {
      if (++depth > DEEPEST) throw new Error(`${name} nests too deeply`);
      text = "";
      sinceElement = 0;
      visitor.open?.(localName(tag.name), tag.attributes);
    });
    parser.on("closetag", (tag) => {
      depth--;
      visitor.close?.(localName(tag.name), text);
    });
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    for await (const chunk of readMember(this.file, this.part(name))) {
      // The parser holds all of a text or a tag until it ends.
      sinceElement += chunk.length;
      decoder ??= new TextDecoder(detectUtf16(chunk) ?? "utf-8", { fatal: true });
      parser.write(decoder.decode(chunk, { stream: true }));
      if (sinceElement > MAX_RECORD_BYTES) throw new Error(`${name} has a text far longer than a cell can hold`);
      yield;
    }
    parser.close();
  }

  async read(name: string, visitor: Visitor): Promise<void> {
    for await (const _ of this.walk(name, visitor));
  }
}

function localName(name: string): string {
  return name.length > 2 ? name.slice(name.indexOf(":") + 1) : name;
}

/** XML has no room for control characters, so a carriage return is written _x000D_. */
export function unescaped(text: string): string {
  return text.includes("_x")
    ? text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))
    : text;
}

/** Gathers a string's runs, without the guide to their pronunciation that Japanese text may have. */
export class RichText {
  #text = "";
  #isPhonetic = false;

  open(element: string): void {
    if (element === "rPh") this.#isPhonetic = true;
  }

  close(element: string, text: string): void {
    if (element === "rPh") this.#isPhonetic = false;
    else if (element === "t" && !this.#isPhonetic) this.#text += text;
    if (this.#text.length > MAX_RECORD_BYTES) throw new Error("it has a text far longer than a cell can hold");
  }

  take(): string {
    const text = unescaped(this.#text);
    this.#text = "";
    return text;
  }
}
