// The licences of the packages that end up in dist/, which those licences ask us to pass on.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";

/** Shipped as WebAssembly, so esbuild never sees it. */
const copied = ["node_modules/tree-sitter-python"];

/** The notices for a build, from esbuild's metafile. */
export function notices(root, metafile) {
  const bundled = Object.keys(metafile.inputs).flatMap(
    (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  const sections = [...new Set([...bundled, ...copied])].map((relative) => {
    const folder = path.resolve(root, relative);
    const { name, version, license } = JSON.parse(readFileSync(path.join(folder, "package.json"), "utf8"));
    const texts = readdirSync(folder)
      .filter((file) => /^(licen[cs]e|copying|notice|thirdpartynotices)/i.test(file))
      .map((file) => readFileSync(path.join(folder, file), "utf8").trim());
    if (texts.length === 0 && !license) throw new Error(`${name} states no licence, so Ferry may not bundle it.`);
    return [`${name} ${version} (${license ?? "see below"})`, ...texts].join("\n\n");
  });
  return `${["Ferry includes the following software.", ...new Set(sections.sort())].join(`\n\n${"-".repeat(80)}\n\n`)}\n`;
}
