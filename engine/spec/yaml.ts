/** YAML to plain data, in time and memory that grow no faster than the text. */
import { type Document, isScalar, LineCounter, type Node, parseDocument, stringify, visit } from "yaml";
import { causeOf, KeelfitError, quote } from "../errors.ts";

/** @param place What to call the text in messages. */
export function parseYaml(text: string, place: string): unknown {
  try {
    const lineCounter = new LineCounter();
    // The library's own check of keys compares each with all before it.
    const options = { merge: true, logLevel: "error", uniqueKeys: false, lineCounter } as const;
    const document = parseDocument(text.replace(/\r\n?/g, "\n"), options);
    if (document.errors.length > 0) throw document.errors[0];
    assertWellFormed(document, lineCounter);
    return keepingVersions(document);
  } catch (error) {
    throw new KeelfitError("manifest", `${place} is not valid YAML: ${causeOf(error).trimEnd()}`, { cause: error });
  }
}

function assertWellFormed(document: Document, lines: LineCounter): void {
  const lineOf = ({ range }: Node): number => lines.linePos(range?.[0] ?? 0).line;
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<string>();
      for (const { key } of items) {
        if (!isScalar(key) || typeof key.value === "symbol") continue;
        const name = String(key.value);
        if (seen.has(name)) throw new Error(`Map keys must be unique, and line ${lineOf(key)} repeats ${quote(name)}.`);
        seen.add(name);
      }
    },
    Alias(_, alias, ancestors) {
      if (!ancestors.some((ancestor) => "anchor" in ancestor && ancestor.anchor === alias.source)) return;
      throw new Error(`The alias at line ${lineOf(alias)} is inside the value that it stands for.`);
    },
  });
}

/** The document as plain data. An Iceberg snapshot's id has 19 digits, which a number would round, so it stays text. */
export function keepingVersions(document: Document): unknown {
  if (document.errors.length > 0) throw document.errors[0];
  visit(document, {
    Pair(_, { key, value }) {
      if (isScalar(key) && key.value === "version" && isScalar(value) && typeof value.value === "number") {
        value.value = value.source;
      }
    },
  });
  return document.toJS();
}

/** As YAML 1.1, so that a column named y or no is quoted for kubectl. */
export function manifestText(name: string, spec: object): string {
  const manifest = { apiVersion: "keelfit.dev/v1", kind: "TrainingJob", metadata: { name }, spec };
  return stringify(manifest, { version: "1.1", aliasDuplicateObjects: false });
}
