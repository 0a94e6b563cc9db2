import * as vscode from "vscode";
import type { OptionValue } from "../../project/configSchema";
import type { Option } from "../../protocol/events";
import type { Configs } from "../configs";
import { Queue } from "../queue";
import { looksSecret, type Setting } from "./setting";

/** A secret's value is in the secret storage instead. */
type Entry = Omit<Setting, "value"> & { value?: OptionValue };

interface Stored {
  entries: Entry[];
  /** The options that the user marked as secret, or as not. */
  marks: Record<string, boolean>;
}

const keyOf = (root: string): string => `options.v1 ${root}`;
const secretKey = (root: string, { name, target }: Entry): string =>
  `option.v1 ${JSON.stringify([root, name, target])}`;

/** The values that the user gave to options, remembered per workspace and folder. */
export class OptionStore implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<string>();
  /** Gives the folder's root. */
  readonly onDidChange = this.changed.event;
  private readonly queue = new Queue();

  constructor(
    private readonly memory: vscode.Memento,
    private readonly secrets: vscode.SecretStorage,
    private readonly configs: Configs,
  ) {}

  /** Leaves out a secret that the storage has lost, so that a run asks for it again. */
  async settings(root: string): Promise<Setting[]> {
    const settings: Setting[] = [];
    for (const entry of this.read(root).entries) {
      const text = entry.secret ? await this.secrets.get(secretKey(root, entry)) : undefined;
      const value = text === undefined ? entry.value : (JSON.parse(text) as OptionValue);
      if (value !== undefined) settings.push({ ...entry, value });
    }
    return settings;
  }

  isSecret(root: string, option: Option): boolean {
    const named = this.configs.at(root).pytest?.secrets ?? [];
    return this.read(root).marks[option.name] ?? (named.includes(option.name) || looksSecret(option));
  }

  set(root: string, option: Option, value: OptionValue, target?: string): Promise<void> {
    const { name, action } = option;
    return this.change(root, () =>
      this.put(root, { name, action, value, target, secret: this.isSecret(root, option) }),
    );
  }

  reset(root: string, name: string, target?: string): Promise<void> {
    return this.change(root, () => this.replace(root, { name, target }, []));
  }

  /** Moves the option's values, for all targets, into the secret storage or out of it. */
  mark(root: string, name: string, secret: boolean): Promise<void> {
    return this.change(root, async () => {
      const stored = this.read(root);
      await this.memory.update(keyOf(root), { ...stored, marks: { ...stored.marks, [name]: secret } });
      for (const setting of await this.settings(root)) {
        if (setting.name === name) await this.put(root, { ...setting, secret });
      }
    });
  }

  dispose(): void {
    this.changed.dispose();
  }

  private read(root: string): Stored {
    return this.memory.get<Stored>(keyOf(root), { entries: [], marks: {} });
  }

  private async change(root: string, job: () => Promise<void>): Promise<void> {
    await this.queue.add(job);
    this.changed.fire(root);
  }

  private async put(root: string, setting: Setting): Promise<void> {
    if (setting.secret) await this.secrets.store(secretKey(root, setting), JSON.stringify(setting.value));
    await this.replace(root, setting, [setting.secret ? { ...setting, value: undefined } : setting]);
  }

  private async replace(root: string, { name, target }: Pick<Entry, "name" | "target">, by: Entry[]): Promise<void> {
    const stored = this.read(root);
    const old = stored.entries.find((entry) => entry.name === name && entry.target === target);
    const entries = [...stored.entries.filter((entry) => entry !== old), ...by];
    await this.memory.update(keyOf(root), { ...stored, entries });
    if (old?.secret && !by.some(({ secret }) => secret)) await this.secrets.delete(secretKey(root, old));
  }
}
