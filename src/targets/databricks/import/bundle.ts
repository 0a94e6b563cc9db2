// The targets of a Databricks bundle: databricks.yml and the files that it includes.
import { readdir } from "node:fs/promises";
import picomatch from "picomatch";
import path from "node:path";
import type { Tree } from "../../../project/configYaml";
import { FerryError } from "../../../protocol/error";
import { originOf } from "../auth/host";
import type { Candidate } from "./candidate";
import { at, entriesOf, itemsOf, readDocument, readFirst, textAt } from "./document";

const fileNames = ["databricks.yml", "databricks.yaml", "bundle.yml", "bundle.yaml"];
const maxIncluded = 500;
const variableUse = /\$\{var\.([\w-]+)\}/g;

/** Matches what folders list, so a pattern cannot lead out of the project with `..`. */
async function expand(root: string, pattern: string): Promise<string[]> {
  let found = [""];
  for (const part of pattern.split("/").filter((one) => one !== "" && one !== ".")) {
    const matches = picomatch(part, { dot: true });
    const inner = found.slice(0, maxIncluded + 1).map(async (folder) => {
      const names = await readdir(path.join(root, folder)).catch(() => []);
      return names.filter((name) => matches(name)).map((name) => path.posix.join(folder, name));
    });
    found = (await Promise.all(inner)).flat();
  }
  return found.filter((file) => /\.(ya?ml|json)$/.test(file)).sort();
}

function merge(base: Tree | undefined, over: Tree): Tree {
  if (base?.kind !== "map" || over.kind !== "map") return over;
  const entries = new Map(base.entries);
  for (const [key, value] of over.entries) entries.set(key, merge(entries.get(key), value));
  return { ...base, entries };
}

function candidateOf(
  file: string,
  name: string,
  top: Tree,
  own: Tree | undefined,
  overrides: Tree | undefined,
  env: NodeJS.ProcessEnv,
): Candidate {
  const notes: string[] = [];
  const given = (variable: string): string | undefined =>
    env[`BUNDLE_VAR_${variable}`] ??
    textAt(overrides, variable) ??
    textAt(own, "variables", variable) ??
    textAt(own, "variables", variable, "default") ??
    (at(own, "variables", variable, "lookup") ? undefined : textAt(top, "variables", variable, "default"));

  function resolve(key: string, written: string | undefined): string | undefined {
    let text = written;
    for (let depth = 0; text && depth < 5 && text.length < 2000; depth++) {
      text = text
        .replace(variableUse, (use, variable: string) => given(variable)?.slice(0, 2000) ?? use)
        .replaceAll("${bundle.target}", () => name);
    }
    if (!text?.includes("${")) return text === "" ? undefined : text;
    notes.push(`${key} is left out, since ${written ?? ""} has no value here.`);
    return undefined;
  }

  const workspace = (key: string): string | undefined =>
    resolve(key, textAt(own, "workspace", key) ?? textAt(top, "workspace", key));
  const clusterIn = (tree: Tree | undefined): string | undefined =>
    textAt(tree, "cluster_id") ?? textAt(tree, "compute_id");
  const written = clusterIn(own) ?? clusterIn(at(own, "bundle")) ?? clusterIn(at(top, "bundle"));
  const variable = /^\$\{var\.([\w-]+)\}$/.exec(written ?? "")?.[1];
  const lookup =
    variable && given(variable) === undefined
      ? (textAt(own, "variables", variable, "lookup", "cluster") ??
        textAt(top, "variables", variable, "lookup", "cluster"))
      : undefined;
  const [profile, host] = [workspace("profile"), workspace("host")];
  const origin = originOf(host);
  if (host && !origin) notes.push("host is left out, since it is not a workspace's address.");
  const id = workspace("workspace_id") ?? /[?&](?:o|w|workspace_id)=(\d+)/.exec(host ?? "")?.[1];
  const cluster = lookup ? undefined : resolve("cluster_id", written);
  return {
    name,
    file,
    target: {
      type: "databricks",
      ...(profile && { profile }),
      ...(origin && { host: id ? `${origin}/?o=${encodeURIComponent(id)}` : origin }),
      ...(cluster && { cluster }),
    },
    clusterName: resolve("The cluster's name", lookup),
    notes,
  };
}

/** The default target comes first. */
export async function fromBundle(root: string, env: NodeJS.ProcessEnv): Promise<Candidate[]> {
  const main = await readFirst(root, fileNames);
  if (!main) return [];
  let top = main.tree;
  const included = new Set<string>();
  for (const pattern of itemsOf(at(top, "include"))) {
    for (const file of await expand(root, textAt(pattern) ?? "")) included.add(file);
    if (included.size > maxIncluded) {
      throw new FerryError("usage", `${main.file} includes over ${maxIncluded} files. Add the target by hand.`, {
        config: "targets",
        orCreate: true,
      });
    }
  }
  for (const file of included) {
    const tree = await readDocument(root, file);
    if (tree?.kind === "map") top = merge(top, tree);
  }

  const targets = entriesOf(at(top, "targets") ?? at(top, "environments"));
  if (targets.length === 0)
    return (at(top, "bundle") ?? at(top, "workspace"))
      ? [candidateOf(main.file, "default", top, undefined, undefined, env)]
      : [];
  const rank = ([name, own]: [string, Tree]): number =>
    name === env.DATABRICKS_BUNDLE_TARGET ? 0 : textAt(own, "default")?.toLowerCase() === "true" ? 1 : 2;
  const candidates: Candidate[] = [];
  for (const [name, own] of targets.sort((a, b) => rank(a) - rank(b))) {
    const overrides = /^\w[\w.-]*$/.test(name)
      ? await readDocument(root, `.databricks/bundle/${name}/variable-overrides.json`)
      : undefined;
    candidates.push(candidateOf(main.file, name, top, own, overrides, env));
  }
  return candidates;
}
