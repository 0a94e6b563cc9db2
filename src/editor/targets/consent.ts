import * as vscode from "vscode";
import type { Project } from "../../project/project";
import { FerryError } from "../../protocol/error";
import type { Destination } from "../../targets/destination";
import { Queue } from "../queue";

const key = "destinations.v1";

/** Where the user has agreed to send each folder's files. A ferry.yaml may have come from anyone. */
export class Consent {
  private readonly questions = new Queue();
  private readonly declined = new Set<string>();

  constructor(private readonly memory: vscode.Memento) {}

  /** For a target that the user has just described. */
  async give(project: Project, target: string): Promise<void> {
    await this.remember(project, await destinationsOf(project, target, new AbortController().signal));
  }

  /** Asks if need be, and throws unless the user agrees. After a refusal, an `unattended` run does not ask again. */
  async require(project: Project, target: string, signal: AbortSignal, unattended = false): Promise<void> {
    const all = await destinationsOf(project, target, signal);
    const unknown = (): Destination[] => all.filter(({ id }) => !this.agreed()[project.root]?.includes(id));
    if (unknown().length === 0) return;
    await this.questions.add(async () => {
      // The question before this one may have been about the same place.
      const wanted = unknown();
      const refusal = JSON.stringify([project.root, wanted]);
      if (wanted.length === 0 || signal.aborted || (unattended && this.declined.has(refusal))) return;
      if (await ask(project, target, wanted)) await this.remember(project, wanted);
      else this.declined.add(refusal);
    }, signal);
    if (unknown().length === 0) return;
    const message = `Nothing was sent to ${target}, since you have not agreed to it. Start it again to be asked, or select another target.`;
    throw new FerryError("usage", message, { step: "again" }, { choose: "target" });
  }

  private agreed(): Record<string, string[] | undefined> {
    return this.memory.get(key, {});
  }

  private async remember({ root }: Project, destinations: Destination[]): Promise<void> {
    const agreed = this.agreed();
    const ids = new Set([...(agreed[root] ?? []), ...destinations.map(({ id }) => id)]);
    await this.memory.update(key, { ...agreed, [root]: [...ids] });
  }
}

async function destinationsOf(project: Project, target: string, signal: AbortSignal): Promise<Destination[]> {
  return (await import("../../targets/destination")).destinationsOf(project, target, signal);
}

/** Line breaks and invisible characters could make a name read as another. */
function visible(text: string): string {
  return text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (found) => `\\u{${found.codePointAt(0)?.toString(16) ?? ""}}`);
}

async function ask({ root }: Project, target: string, destinations: Destination[]): Promise<boolean> {
  const names = destinations.map(({ name }) => visible(name)).join(", ");
  const detail =
    `The target "${visible(target)}" in ferry.yaml leads there. Ferry will connect as you, and its runs will upload ` +
    `the files of ${root} and the variables that ferry.yaml names.\n\nFerry asks again if the destination changes.`;
  const question = `Send this project to ${names}?`;
  return (await vscode.window.showWarningMessage(question, { modal: true, detail }, "Send")) !== undefined;
}
