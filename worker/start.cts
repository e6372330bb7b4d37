/**
 * Starts a process or a thread from its bundle, and from the code that V8 compiled of that the last time. Finding, reading
 * and compiling hundreds of modules would be most of a small job. It is CommonJS, which a thread loads sooner.
 */
import fs = require("node:fs");
import os = require("node:os");
import path = require("node:path");
import v8 = require("node:v8");
import vm = require("node:vm");
import threads = require("node:worker_threads");
import zlib = require("node:zlib");

/** Modules that export `main`. tools/bundle.ts makes a bundle of each. */
const ENTRIES = ["cli/command-line", "coordinator/driver/thread", "worker/process", "worker/thread"] as const;
type Entry = (typeof ENTRIES)[number];

interface Started {
  main(): Promise<void>;
}

type Bundle = (require: NodeJS.Require, load: (name: string) => Promise<unknown>, dist: string) => Started;

const DIST = path.dirname(__dirname);
/** Functions are compiled when they are first called, so the code is saved once the usual ones have been, and again later. */
const SAVE_AFTER_MILLISECONDS = [50, 200, 1000];

/** @param variant What tells apart the uses of an entry that call different functions. */
function start(entry: Entry, variant = ""): Promise<void> {
  // A service starts once, and needs packages that cannot be bundled.
  if (process.env.KEELFIT_UNBUNDLED || variant === "coordinator") return startUnbundled(entry);
  const filename = path.join(DIST, `${entry}.bundle.js`);
  const source = fs.readFileSync(filename);
  // It stands for V8's version and its flags, which a large job changes.
  const tag = v8.cachedDataVersionTag();
  const key = zlib.crc32([filename, variant, process.version, tag].join());
  const [stored, stamp] = [codePathOf(`${entry.replaceAll("/", "-")}-${key}`), zlib.crc32(source)];
  const cachedData = stored === undefined ? undefined : readCode(stored, stamp);
  const script = new vm.Script(source.toString("latin1"), { filename, cachedData });
  if (stored !== undefined && (!cachedData || script.cachedDataRejected)) {
    const save = (): void => {
      if (v8.cachedDataVersionTag() === tag) saveCode(stored, stamp, script);
    };
    for (const delay of SAVE_AFTER_MILLISECONDS) setTimeout(save, delay).unref();
    process.once("exit", save);
  }
  return (script.runInThisContext() as Bundle)(require, (name) => import(name), DIST).main();
}

async function startUnbundled(entry: Entry): Promise<void> {
  const { main }: Started = await import(`../${entry}.js`);
  return main();
}

/** The files are run, so they go only in a folder that nobody else can write to. */
function codePathOf(name: string): string | undefined {
  try {
    const folder = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), ".cache"), "keelfit");
    if (!path.isAbsolute(folder)) return undefined;
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const { uid, mode } = fs.statSync(folder);
    return uid === process.getuid?.() && (mode & 0o022) === 0 ? path.join(folder, name) : undefined;
  } catch {
    return undefined;
  }
}

/** V8 checks neither the code nor its source, so the file starts with a checksum of both. */
function readCode(stored: string, stamp: number): Buffer | undefined {
  try {
    const bytes = fs.readFileSync(stored);
    return bytes.readUInt32LE() === zlib.crc32(bytes.subarray(8), stamp) ? bytes.subarray(8) : undefined;
  } catch {
    return undefined;
  }
}

/** Threads that write at once, or a kill, may leave a file that fails its checksum. It is then written again. */
function saveCode(stored: string, stamp: number, script: vm.Script): void {
  const [code, head] = [script.createCachedData(), Buffer.alloc(8)];
  head.writeUInt32LE(zlib.crc32(code, stamp));
  try {
    fs.writeFileSync(stored, Buffer.concat([head, code]));
  } catch {
    // The next start is as slow as this one.
  }
}

function startThread(entry: Entry, options: threads.WorkerOptions): threads.Worker {
  return new threads.Worker(__filename, { ...options, argv: [entry] });
}

if (require.main === module) void start(process.argv[2] as Entry);

export = { ENTRIES, start, startThread };
