// Editing options' values. The prompts load on first use.
import type { OptionValue } from "../../project/configSchema";
import { remediesOf } from "../../protocol/error";
import type { Option } from "../../protocol/events";
import { withToken } from "../cancellation";
import type { Configs } from "../configs";
import type { Folder } from "../folder";
import { Queue } from "../queue";
import type { TargetChoice } from "../targets/choice";
import type { ValueQuestion } from "./askValue";
import { type Current, currentValues } from "./current";
import type { OptionStore } from "./store";

export async function askValue(question: ValueQuestion): Promise<OptionValue | undefined> {
  return (await import("./askValue")).askValue(question);
}

/** The required options for whose lack pytest did not start. */
export function missingOptions(error: unknown): Option[] {
  return remediesOf(error).flatMap((remedy) => ("missing" in remedy ? remedy.missing : []));
}

export class Options {
  /** Runs on several targets take turns at asking for required options. */
  readonly questions = new Queue();
  /** How many such questions have been answered. */
  answers = 0;

  constructor(
    readonly store: OptionStore,
    private readonly configs: Configs,
    private readonly choice: TargetChoice,
  ) {}

  /** On the target in the status bar. */
  async current(folder: Folder): Promise<Current[]> {
    const { root, definitions } = folder;
    const options = [...definitions.options(), ...definitions.pluginOptions()];
    const isSecret = (option: Option): boolean => this.store.isSecret(root, option);
    return currentValues(
      options,
      await this.store.settings(root),
      this.configs.at(root),
      this.choice.current,
      isSecret,
    );
  }

  /** Without `target`, the value holds for every target that has none of its own. */
  async edit({ root }: Folder, { option, value, secret }: Current, target?: string): Promise<void> {
    const title = `${option.name} on ${target ?? "every target"}`;
    const answer = await askValue({ option, title, value, secret });
    if (answer !== undefined) await this.store.set(root, option, answer, target);
  }

  tick({ root }: Folder, { option, target }: Current, ticked: boolean): Promise<void> {
    const isDefault = !ticked && target === undefined && option.action !== "ini";
    return isDefault ? this.store.reset(root, option.name) : this.store.set(root, option, ticked, target);
  }

  /** Asks for options that a run lacks, and remembers the answers. Resolves to whether all were given. */
  askRequired({ root }: Folder, missing: readonly Option[], signal: AbortSignal): Promise<boolean> {
    return withToken(signal, async (token) => {
      for (const option of missing) {
        if (signal.aborted) return false;
        const secret = this.store.isSecret(root, option);
        const value = await askValue({ option, title: `${option.name} is required`, secret, token });
        if (value === undefined) return false;
        await this.store.set(root, option, value);
      }
      this.answers++;
      return true;
    });
  }
}
