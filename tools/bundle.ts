/** Bundles each of worker/start.cts's entries, from the built modules, into a script that gives a function. */
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, relative, resolve } from "node:path";
import { build, type Plugin } from "esbuild";

const { ENTRIES }: typeof import("../worker/start.cts") = createRequire(import.meta.url)("../dist/worker/start.cjs");

/** Those that most jobs need. Any other package is loaded as usual, when it is wanted. */
const BUNDLED = /^(@bufbuild\/protobuf|@grpc\/grpc-js|commander|fastest-levenshtein|picomatch|pino|yaml|zod)(\/|$)/;
const DIST = resolve("dist");

const ofKeelfit: Plugin = {
  name: "keelfit",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
      const isOwn = importer.startsWith(DIST);
      return (isOwn ? !BUNDLED.test(path) : path === "@grpc/proto-loader") ? { external: true } : undefined;
    });
    onResolve({ filter: /\/(start|spawn)\.cjs$/ }, ({ path }) => ({ path: `./${basename(path)}`, external: true }));
    onResolve({ filter: /coordinator\/(service|operator\/start)\.js$/ }, ({ path, resolveDir }) => ({
      path: `../${relative(DIST, resolve(resolveDir, path))}`,
      external: true,
    }));
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(DIST)) return undefined;
      const url = `__urlOf(${JSON.stringify(relative(DIST, path))})`;
      // Only in this form are the unused parts of zod left out, which are most of it.
      const source = readFileSync(path, "utf8").replace('import { z } from "zod"', 'import * as z from "zod"');
      return { contents: source.replaceAll("import.meta.url", url) };
    });
  },
};

const { outputFiles } = await build({
  entryPoints: Object.fromEntries(ENTRIES.map((entry) => [`${entry}.bundle`, `dist/${entry}.js`])),
  outdir: "dist",
  bundle: true,
  platform: "node",
  format: "cjs",
  minifyWhitespace: true,
  lineLimit: 160,
  plugins: [ofKeelfit],
  write: false,
  logLevel: "warning",
});

for (const { path, text } of outputFiles) {
  // A script that comes from V8's cache cannot import.
  const body = text.replaceAll(/(?<![\w$.])import\((\s*["'])/g, "__load($1");
  const urlOf = 'const __urlOf = (path) => require("node:url").pathToFileURL(__dist + "/" + path).href;';
  const script = `(function (require, __load, __dist) { "use strict"; const module = {}; ${urlOf}\n${body}\nreturn module.exports; })\n`;
  // One byte for each character, which V8 reads soonest.
  writeFileSync(
    path,
    script.replaceAll(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`),
  );
}

// An export to MLflow holds this as it is.
copyFileSync("engine/export/keelfit_mlflow.py", "dist/keelfit_mlflow.py");
