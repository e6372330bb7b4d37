/** Making containers, and seeing what is read from them. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32, deflateRawSync } from "node:zlib";
import { Resources } from "../../engine/passes/resources.ts";
import { unpacked } from "../../engine/sources/containers/layers.ts";
import { identify } from "../../engine/sources/identify.ts";
import { FIXTURES, folderWith, look } from "./jobs.ts";

export const fixture = (name: string) => readFileSync(join(FIXTURES, "containers", name));

/** Numbers of the given widths in bytes, lowest byte first. */
function fields(...pairs: [width: number, value: number][]): Buffer {
  return Buffer.concat(pairs.map(([width, value]) => Buffer.from(Uint32Array.of(value).buffer, 0, width)));
}

export function zipOf(members: Record<string, string | Uint8Array>, { isStored = false } = {}): Buffer {
  const [bodies, entries] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(members)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const packed = isStored ? data : deflateRawSync(data);
    const shared = fields(
      [4, 20],
      [2, isStored ? 0 : 8],
      [4, 0],
      [4, crc32(data)],
      [4, packed.length],
      [4, data.length],
      [4, name.length],
    );
    entries.push(Buffer.from("PK\x01\x02\x14\0"), shared, Buffer.alloc(10), fields([4, offset]), name);
    bodies.push(Buffer.from("PK\x03\x04"), shared, name, packed);
    offset += 30 + name.length + packed.length;
  }
  const [directory, count] = [Buffer.concat(entries), Object.keys(members).length];
  const end = fields([4, 0], [2, count], [2, count], [4, directory.length], [4, offset], [2, 0]);
  return Buffer.concat([...bodies, directory, Buffer.from("PK\x05\x06"), end]);
}

/** A query's result, with each value as text. The table `t` is the first file, unless `data.paths` says otherwise. */
export async function select(files: Record<string, string | Uint8Array>, data = {}, sql = "FROM t") {
  const tables = [{ name: "t", data: { paths: Object.keys(files).slice(0, 1), ...data } }];
  const { columns, rows, warnings } = await look(files, { kind: "sql", sql, limit: 100_000, tables });
  return { columns: columns.map(({ name }) => name), rows, warnings };
}

/** The text that the readers of formats would be given, with no job around it. */
export async function unpack(bytes: Buffer, options = {}) {
  const folder = folderWith({ d: bytes });
  const [resources, warnings] = [new Resources(folder), []];
  const textOf = async (file) => {
    const found = await identify(file, options, resources, (warning) => warnings.push(warning));
    if (!found.members) return readFileSync((await unpacked(found.file, resources)).path, "utf8");
    let text = "";
    for (const member of found.members) text += await textOf(member);
    return text;
  };
  return { text: await textOf({ path: join(folder, "d"), name: "d", size: bytes.length }), warnings };
}
