// Gives benchmarks the TypeScript that they drive: parts of src/, and the tests' real sshd.
import path from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { root } from "../setup/process.mjs";

/** Outside Vitest, `cleanUpAll` takes the place of a file's end. */
const hooks = `
  const last = [];
  export const beforeEach = () => {};
  export const afterAll = (hook) => last.push(hook);
  export const cleanUpAll = () => Promise.all(last.map((hook) => hook()));`;

const outside = {
  name: "outside",
  setup(bundler) {
    bundler.onResolve({ filter: /^vitest$/ }, () => ({ path: "hooks", namespace: "hooks" }));
    bundler.onLoad({ filter: /./, namespace: "hooks" }, () => ({ contents: hooks }));
    // The scripts find the checkout by their own place.
    bundler.onResolve({ filter: /\/scripts\/.*\.mjs$/ }, ({ path: file, resolveDir }) => ({
      path: pathToFileURL(path.resolve(resolveDir, file)).href,
      external: true,
    }));
  },
};

/** All exports of these modules, which are named from the checkout's root, and `cleanUpAll`. */
export async function loadSource(folder, modules) {
  const outfile = path.join(folder, "source.mjs");
  const contents = ["vitest", ...modules.map((file) => `./${file}`)].map((name) => `export * from "${name}";`).join("");
  await build({
    stdin: { contents, resolveDir: root },
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    plugins: [outside],
  });
  return import(pathToFileURL(outfile).href);
}
