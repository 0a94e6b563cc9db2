// What a run was asked to do, as far as reading its logs again takes. No value of an option or variable is in it.
import { z } from "zod";
import { configSchema, type TargetConfig } from "../../project/configSchema";
import type { Project } from "../../project/project";
import type { Selection } from "../../protocol/job";
import { count } from "../../protocol/words";
import { targetAsWritten } from "../../targets/catalog";
import type { Work } from "../../targets/target";
import type { RunRequest } from "../updates";

const object = <Shape>(): z.ZodType<Shape> => z.custom<Shape>((value) => typeof value === "object" && value !== null);

export const asked = z.object({
  version: z.literal(1),
  /** As ferry.yaml had it then: an edit must not send Ferry to look for the run on another machine. */
  config: configSchema,
  selection: object<Selection>(),
  /** The names of the options on the command line. */
  args: z.array(z.string()),
  works: z.array(z.object({ root: object<Work["root"]>(), job: object<Work["job"]>() })),
});
export type Asked = z.infer<typeof asked>;

export function askedOf(request: RunRequest, works: Work[]): Asked {
  const target: TargetConfig = { ...targetAsWritten(request.project, request.target) };
  delete target.env;
  delete target.options;
  delete target.install;
  const secrets = works[0]?.job.options?.secrets ?? [];
  const names = (request.args ?? []).flatMap((arg) => /^--[\w-]+/.exec(arg) ?? []);
  return {
    version: 1,
    config: { targets: { [request.target]: target } },
    selection: request.selection,
    args: names.filter((name) => !secrets.some((secret) => name.includes(secret))),
    works: works.map(({ root, job: { mode, cwd, idPrefix, selection, coverage, shards } }) => ({
      root,
      job: { mode, cwd, idPrefix, selection, coverage, shards, args: [], env: {} },
    })),
  };
}

export function worksOf({ works }: Asked, project: Project): Work[] {
  return works.map((work) => ({ ...work, project, profile: undefined }));
}

export function labelOf({ include, words }: Selection): string {
  const [first, ...rest] = [...words, ...include.map(({ id, path }) => id ?? path)];
  if (!first) return "all tests";
  return first.slice(0, 200) + (rest.length ? ` and ${count(rest.length, "other")}` : "");
}
