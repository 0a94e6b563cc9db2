// Serves a target that cannot reach an index, whatever its kind.
import { nameOf } from "../../project/dependencies";
import { noDependencies } from "../../project/dependencies/types";
import { FerryError } from "../../protocol/error";
import type { RunEvent, Wanted } from "../../protocol/events";
import type { Frontend, Target, Work } from "../target";
import { downloadWheels } from "./download";

const mostRounds = 50;

/** Executes the work, and again with wheels for as long as the target ends it by asking for some. */
export async function* executeWithWheels(
  target: Pick<Target, "execute">,
  first: Work,
  frontend: Frontend,
  signal: AbortSignal,
): AsyncGenerator<RunEvent> {
  const asked = new Set<string>();
  const nothing = { ...noDependencies(), provided: [] };
  const job = { ...first.job, install: { ...(first.job.install ?? nothing), wheels: "local" as const } };
  let reason: string | undefined;
  for (let work = first; ;) {
    let wanted: Wanted | undefined;
    let begun = false;
    for await (const event of target.execute(work, signal)) {
      begun ||= event.type === "collected";
      const asks = event.type === "finished" && !begun && asked.size < mostRounds;
      if (asks && event.wanted && !asked.has(event.wanted.requirements.join())) {
        wanted = event.wanted;
        reason ??= event.message ?? "";
      } else yield event;
    }
    if (!wanted) return;
    asked.add(wanted.requirements.join());
    const names = wanted.requirements.map((text) => nameOf(text) ?? "a package");
    yield { type: "phase", text: `downloading ${names.slice(0, 5).join(", ")}${names.length > 5 ? " and more" : ""}` };
    const python = await frontend.python(first.project, first.root).catch(() => undefined);
    try {
      work = { ...first, job, wheels: await downloadWheels(wanted, first, python, signal) };
    } catch (error) {
      if (!(error instanceof FerryError)) throw error;
      throw new FerryError("target", `${reason ?? ""}\n\n${error.message}`, ...error.remedies);
    }
  }
}
