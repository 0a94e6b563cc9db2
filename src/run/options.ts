// Gathers a run's option values from their sources, and tells which are secret.
import { existsSync } from "node:fs";
import path from "node:path";
import type { Profile, TargetConfig } from "../project/configSchema";
import { FerryError } from "../protocol/error";
import type { RunEvent } from "../protocol/events";
import type { Options, Setting } from "../protocol/job";
import type { Work } from "../targets/target";
import type { RunRequest } from "./updates";

function settingsOf(values: Profile["options"]): Setting[] {
  return Object.entries(values ?? {}).map(([name, value]) => ({ name, value }));
}

function namedIn(args: string[] = []): Setting[] {
  return args.filter((arg) => arg.startsWith("-")).map((arg) => ({ name: arg.replace(/=.*/s, "") }));
}

/** The values that `${env:NAME}` brings in. A folder such as HOME is no secret, and stands in every traceback. */
function fromEnvironment(written: unknown): string[] {
  return [...JSON.stringify(written).matchAll(/\$\{env:([^{}]+)\}/g)]
    .map(([, name = ""]) => process.env[name] ?? "")
    .filter((value) => !(path.isAbsolute(value) && existsSync(value)));
}

function secretsOf(request: RunRequest, settings: Setting[], args: string[]): string[] {
  const { pytest, profiles, targets } = request.project.config;
  const profile = request.profile === undefined ? undefined : profiles?.[request.profile];
  const names = new Set([...(pytest?.secrets ?? []), ...Object.keys(request.secrets ?? {})]);
  const typed = args.flatMap((arg, index) => {
    const [, name = "", value = ""] = /^(?:--override-ini=|-o)?([^=]+)=(.*)$/s.exec(arg) ?? [];
    return names.has(name) ? [value] : names.has(args[index - 1] ?? "") && !arg.startsWith("-") ? [arg] : [];
  });
  const set = settings.flatMap(({ name, value }) =>
    names.has(name) && value !== undefined && typeof value !== "boolean" ? [value].flat().map(String) : [],
  );
  const written = [pytest?.args, profile?.args, profile?.options, targets?.[request.target]?.options];
  return [...new Set([...set, ...typed, ...fromEnvironment(written), ...(request.masked ?? [])])].filter(Boolean);
}

/** `args` are all of the job's. `roots` counts those of the project, and `running` those that the selection reaches. */
export function planOptions(
  request: RunRequest,
  given: { profile: Profile; target: TargetConfig; args: string[]; roots: number; running: number },
): Options {
  const settings = [
    ...settingsOf({ ...request.stored, ...request.secrets }).map((setting) => ({ ...setting, optional: true })),
    ...namedIn(given.profile.args),
    ...[given.profile.options, given.target.options, request.options].flatMap(settingsOf),
    ...namedIn(request.args),
  ];
  return {
    settings,
    secrets: secretsOf(request, settings, given.args),
    deferred: [],
    lenientSettings: given.roots > 1,
    lenientArgs: given.running > 1,
  };
}

/** A root passes over the options that it does not declare. One that every root passed over is a mistake. */
export class Undeclared {
  private readonly passedOver: Record<string, string>[] = [];

  async *watch(events: AsyncIterable<RunEvent>): AsyncGenerator<RunEvent> {
    for await (const event of events) {
      if (event.type === "finished" && event.undeclared) this.passedOver.push(event.undeclared);
      yield event;
    }
  }

  error(works: Work[], { selection, args = [] }: Pick<RunRequest, "selection" | "args">): FerryError | undefined {
    if (this.passedOver.length < works.length) return undefined;
    // A root that was not selected may declare what ferry.yaml sets.
    const isWhole = selection.include.length + selection.words.length === 0;
    const typed = new Set(namedIn(args).map(({ name }) => name));
    const name = Object.keys(this.passedOver[0] ?? {}).find(
      (one) => (isWhole || typed.has(one)) && this.passedOver.every((names) => one in names),
    );
    if (name === undefined) return undefined;
    const meant = this.passedOver.map((names) => names[name]).find(Boolean);
    const next = meant ? `Did you mean ${meant}?` : "`ferry discover` lists the options.";
    return new FerryError(
      "usage",
      `No pytest root declares ${name}, so the tests ran without it. ${next}`,
      { step: "showOptions" },
      { config: "pytest.args" },
    );
  }
}
