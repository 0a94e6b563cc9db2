// Bundles an entry point as CommonJS, which the extension host needs, with a file for each part that loads on demand.
import { readFile, writeFile } from "node:fs/promises";
import path from "node:path";
import { build, transform } from "esbuild";

// Names stay, for stack traces. `keepNames` would restore them at run time, which every start pays for.
const compact = { platform: "node", target: "node20", minifyWhitespace: true, minifySyntax: true, logLevel: "warning" };

/** Large CommonJS code that is seldom needed. Splitting cannot follow `require`, and loses named exports. */
const apart = {
  undici: { asked: /^undici$/, by: /./, entry: "undici" },
  encodings: { asked: /^\.\.\/encodings$/, by: /iconv-lite/, entry: "iconv-lite/encodings/index.js" },
};

const lighten = {
  name: "lighten",
  setup(bundler) {
    for (const [name, { asked, by }] of Object.entries(apart)) {
      bundler.onResolve({ filter: asked }, ({ importer }) =>
        by.test(importer) ? { path: `./${name}.js`, external: true } : undefined,
      );
    }
    // Only in this form can esbuild drop what is unused of zod, such as its translations.
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path: file }) => ({
      contents: (await readFile(file, "utf8")).replace('import { z } from "zod"', 'import * as z from "zod"'),
      loader: "ts",
    }));
  },
};

/** Each module's own import would have the editor look up the caller, and esbuild copy the whole API, at activation. */
const oneEditorImport = {
  name: "one import of the editor",
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/ }, ({ kind, namespace }) =>
      kind === "import-statement" && namespace !== "editor" ? { path: "vscode", namespace: "editor" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "editor" }, () => ({ contents: 'export * from "vscode";' }));
  },
};

/**
 * esbuild makes a file for each set of `import()`s that share some code, which would cut what loads at the start into
 * dozens. If every one of them also imports the entry point, that code is all in one set.
 */
const startInOneFile = (entry) => ({
  name: "start in one file",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ kind, path: asked, resolveDir }) =>
      kind === "dynamic-import" ? { path: path.join(resolveDir, asked), namespace: "later" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "later" }, ({ path: file }) => ({
      contents: `import ${JSON.stringify(entry)}; export * from ${JSON.stringify(file)};`,
      resolveDir: path.dirname(file),
    }));
  },
});

async function bundleEntry(shared, name, source) {
  const { outputFiles, metafile } = await build({
    ...shared,
    entryPoints: { [name]: source },
    chunkNames: `${name}-[hash]`,
    // esbuild splits ES modules only, so each file is converted afterwards.
    format: "esm",
    splitting: true,
    write: false,
    external: ["vscode"],
    // Its ES module build reads import.meta, which CommonJS lacks.
    alias: { "web-tree-sitter": "./node_modules/web-tree-sitter/web-tree-sitter.cjs" },
    plugins: [lighten, oneEditorImport, startInOneFile(path.join(shared.absWorkingDir, source))],
  });
  const convert = async ({ path: file, text }) => {
    const { code } = await transform(text, { ...compact, format: "cjs", supported: { "dynamic-import": false } });
    await writeFile(file, code, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  };
  await Promise.all(outputFiles.map(convert));
  return metafile;
}

/** `entries` maps names in `dist`, which must exist, to sources. Gives the inputs, as esbuild's metafile has them. */
export async function bundle(root, dist, entries) {
  const shared = { ...compact, absWorkingDir: root, outdir: path.resolve(dist), bundle: true, metafile: true };
  const entryPoints = Object.fromEntries(Object.entries(apart).map(([name, { entry }]) => [name, entry]));
  const metafiles = await Promise.all([
    build({ ...shared, entryPoints }).then(({ metafile }) => metafile),
    ...Object.entries(entries).map(([name, source]) => bundleEntry(shared, name, source)),
  ]);
  return { inputs: Object.assign({}, ...metafiles.map(({ inputs }) => inputs)) };
}
