// Builds dist/: the three entry points and the files that they load at run time.
import { cp, mkdir, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { bundle } from "./bundle.mjs";
import { notices } from "./notices.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = path.join(root, "dist");
const entries = { extension: "src/extension.ts", server: "src/server/main.ts", cli: "src/cli/main.ts" };

await rm(dist, { recursive: true, force: true });
await mkdir(dist);
const metafile = await bundle(root, dist, entries);
await cp(path.join(root, "src", "agent"), path.join(dist, "agent"), {
  recursive: true,
  filter: (file) => path.basename(file) !== "__pycache__",
});
for (const wasm of ["web-tree-sitter/web-tree-sitter.wasm", "tree-sitter-python/tree-sitter-python.wasm"]) {
  await cp(path.join(root, "node_modules", wasm), path.join(dist, path.basename(wasm)));
}
await writeFile(path.join(dist, "THIRD-PARTY-NOTICES.txt"), notices(root, metafile));

const { outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: ["src/project/configJsonSchema.ts"],
  bundle: true,
  format: "esm",
  write: false,
});
const { configJsonSchema } = await import(
  `data:text/javascript;base64,${Buffer.from(outputFiles[0].text).toString("base64")}`
);
await writeFile(path.join(dist, "ferry.schema.json"), JSON.stringify(configJsonSchema(), null, 2));
