// uv.lock, poetry.lock and pdm.lock, read into one shape.
import path from "node:path";
import { z } from "zod";
import type { Files } from "./files";
import { gitUrl } from "./need";
import { anyOf, normalName, parseRequirement } from "./requirement";

export interface Edge {
  name: string;
  extras: string[];
  version?: string;
}

export interface Locked {
  name: string;
  /** Only for a package from an index. */
  version?: string;
  /** For a package from git: its URL, with the commit. */
  commitUrl?: string;
  /** The same, with the branch or tag that was asked for. */
  askedUrl?: string;
  /** Where this version applies: any one of these. */
  markers: string[];
  dependencies: Edge[];
  extras: Map<string, Edge[]>;
}

const text = z.string().optional();
const texts = z.array(z.string()).default([]);
const unknownVersion = "a newer format than this Ferry reads; update Ferry";

const uvEdges = z.array(
  z
    .object({ name: z.string(), version: text, extra: texts })
    .transform(({ extra, ...edge }): Edge => ({ ...edge, extras: extra })),
);

function uvGitUrls(source: string): Pick<Locked, "commitUrl" | "askedUrl"> {
  const [, repository = "", query, commit] = /^([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/.exec(source) ?? [];
  const { rev, tag, branch, subdirectory } = Object.fromEntries(new URLSearchParams(query));
  return { commitUrl: gitUrl(repository, commit, subdirectory), askedUrl: gitUrl(repository, rev ?? tag ?? branch) };
}

const uvPackage = z
  .object({
    name: z.string(),
    version: text,
    source: z.object({ registry: text, git: text }).optional(),
    "resolution-markers": texts,
    dependencies: uvEdges.default([]),
    "optional-dependencies": z.record(z.string(), uvEdges).default({}),
  })
  .transform((one): Locked => ({
    name: normalName(one.name),
    version: !one.source || one.source.registry ? one.version : undefined,
    ...(one.source?.git ? uvGitUrls(one.source.git) : {}),
    markers: one["resolution-markers"],
    dependencies: one.dependencies,
    extras: new Map(Object.entries(one["optional-dependencies"])),
  }));

const poetryEdge = z.union([
  z.string().transform(() => ({ optional: false, extras: [] })),
  z.object({ optional: z.boolean().default(false), extras: texts }),
]);

const poetryPackage = z
  .object({
    name: z.string(),
    version: z.string(),
    source: z
      .object({ type: text, url: text, reference: text, resolved_reference: text, subdirectory: text })
      .optional(),
    markers: z
      .union([
        z.string().transform((marker) => [marker]),
        z.record(z.string(), z.string()).transform((byGroup) => Object.values(byGroup)),
      ])
      .default([]),
    dependencies: z.record(z.string(), z.union([z.array(poetryEdge), poetryEdge])).default({}),
    extras: z.record(z.string(), texts).default({}),
  })
  .transform(({ name, version, source, markers, dependencies, extras }): Locked => ({
    name: normalName(name),
    version: ["git", "url", "file", "directory"].includes(source?.type ?? "") ? undefined : version,
    commitUrl:
      source?.type === "git" && source.url
        ? gitUrl(source.url, source.resolved_reference, source.subdirectory)
        : undefined,
    askedUrl: source?.url && gitUrl(source.url, source.reference),
    markers: [anyOf(markers) ?? []].flat(),
    dependencies: Object.entries(dependencies).flatMap(([other, edges]) =>
      [edges]
        .flat()
        .flatMap((edge) => (edge.optional ? [] : [{ name: normalName(other), extras: edge.extras.map(normalName) }])),
    ),
    extras: new Map(
      Object.entries(extras).map(([extra, listed]) => [
        normalName(extra),
        listed.flatMap((one) => parseRequirement(one.replace(/\s*[(;].*/, "")) ?? []),
      ]),
    ),
  }));

const pdmOrigin = { git: text, ref: text, revision: text, subdirectory: text, url: text, path: text };

/** PDM lists a package once more for each set of extras that is asked of it. */
const pdmPackage = z
  .object({ name: z.string(), version: text, extras: texts, dependencies: texts, ...pdmOrigin })
  .transform(({ name, version, extras, dependencies, ...origin }): Locked => {
    const edges = dependencies.flatMap((one) => parseRequirement(one) ?? []);
    return {
      name: normalName(name),
      version: (origin.git ?? origin.url ?? origin.path) ? undefined : version,
      commitUrl: origin.git && origin.revision && gitUrl(origin.git, origin.revision, origin.subdirectory),
      askedUrl: origin.git && gitUrl(origin.git, origin.ref),
      markers: [],
      dependencies: extras.length > 0 ? [] : edges,
      extras: new Map(extras.map((extra) => [normalName(extra), edges])),
    };
  });

const formats: Record<string, z.ZodType<{ package: Locked[] }>> = {
  "uv.lock": z.object({ version: z.literal(1, unknownVersion).optional(), package: z.array(uvPackage).default([]) }),
  "pdm.lock": z.object({ package: z.array(pdmPackage).default([]) }),
  "poetry.lock": z.object({ package: z.array(poetryPackage).default([]) }),
};

export interface Lock {
  file: string;
  packages: Locked[];
}

/** A project that has several uses Poetry's only if it is a Poetry project. */
export function readLock(files: Files, folder: string, usesPoetry: boolean): Lock | undefined {
  for (const [name, schema] of usesPoetry ? Object.entries(formats).reverse() : Object.entries(formats)) {
    const file = path.join(folder, name);
    const lock = files.toml(file, schema);
    if (lock) return { file, packages: lock.package };
  }
  return undefined;
}
