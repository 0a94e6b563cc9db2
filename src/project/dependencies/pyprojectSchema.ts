// The parts of pyproject.toml that bear on dependencies.
import { z } from "zod";
import { gitUrl, inSubdirectory } from "./need";

const text = z.string().optional();
const flag = z.boolean().optional();
const texts = z.array(z.string());
const table = <T extends z.ZodType>(value: T): z.ZodOptional<z.ZodRecord<z.ZodString, T>> =>
  z.record(z.string(), value).optional();
const oneOrMore = <T extends z.ZodType>(value: T): z.ZodType<z.output<T>[]> =>
  z.preprocess((given): unknown => (Array.isArray(given) ? given : [given]), z.array(value));

const origin = { git: text, rev: text, tag: text, branch: text, subdirectory: text, url: text, path: text };

const poetryEntry = z.preprocess(
  (given) => (typeof given === "string" ? { version: given } : given),
  z.object({
    ...origin,
    file: text,
    version: text,
    extras: texts.optional(),
    optional: flag,
    python: text,
    platform: text,
    markers: text,
    source: text,
  }),
);
export type PoetryEntry = z.infer<typeof poetryEntry>;
const poetryTable = table(oneOrMore(poetryEntry));

const poetry = z.object({
  name: text,
  dependencies: poetryTable,
  "dev-dependencies": poetryTable,
  group: table(z.object({ optional: flag, dependencies: poetryTable, "include-groups": texts.optional() })),
  extras: table(texts),
  source: z.array(z.object({ name: z.string(), url: text, priority: text, secondary: flag })).optional(),
});
export type Poetry = z.infer<typeof poetry>;

const uv = z.object({
  "dev-dependencies": texts.optional(),
  "default-groups": z.union([z.literal("all"), texts]).optional(),
  "constraint-dependencies": texts.optional(),
  "override-dependencies": z.array(z.unknown()).optional(),
  sources: table(
    oneOrMore(
      z.object({ ...origin, workspace: z.unknown().optional(), index: text, marker: text, extra: text, group: text }),
    ),
  ),
  workspace: z.object({ members: texts.optional(), exclude: texts.optional() }).optional(),
  index: z.array(z.object({ name: text, url: z.string(), default: flag, explicit: flag, format: text })).optional(),
  "index-url": text,
  "extra-index-url": texts.optional(),
  "find-links": texts.optional(),
  "no-index": flag,
});

const pdm = z.object({
  "dev-dependencies": table(texts),
  source: z.array(z.object({ name: text, url: text, type: text })).optional(),
});

const hatchEnvironment = z.object({
  dependencies: texts.optional(),
  "extra-dependencies": texts.optional(),
  features: texts.optional(),
  "dependency-groups": texts.optional(),
  detached: flag,
  template: text,
});

const fromFiles = z.object({ file: oneOrMore(z.string()) });

export const pyprojectSchema = z.object({
  project: z
    .object({
      name: text,
      dynamic: texts.optional(),
      dependencies: texts.optional(),
      "optional-dependencies": table(texts),
    })
    .optional(),
  "dependency-groups": table(z.array(z.union([z.string(), z.object({ "include-group": z.string() })]))),
  tool: z
    .object({
      poetry: poetry.optional(),
      uv: uv.optional(),
      pdm: pdm.optional(),
      hatch: z.object({ envs: table(hatchEnvironment) }).optional(),
      setuptools: z
        .object({
          dynamic: z
            .object({ dependencies: fromFiles.optional(), "optional-dependencies": table(fromFiles) })
            .optional(),
        })
        .optional(),
    })
    .optional(),
});
export type Pyproject = z.infer<typeof pyprojectSchema>;

export function originUrl(entry: Pick<PoetryEntry, keyof typeof origin>): string | undefined {
  if (entry.git) return gitUrl(entry.git, entry.rev ?? entry.tag ?? entry.branch, entry.subdirectory);
  return entry.url && inSubdirectory(entry.url, entry.subdirectory);
}
