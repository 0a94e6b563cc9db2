// One task of a job run, as files: its script, the calls that it carries out, and their outboxes.
// src/agent/task_loader.py is the other half.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import path from "node:path";
import type { Call } from "../../../protocol/order";
import type { Submission } from "../api/shapes";
import { callText } from "../liveCall";
import { Outbox } from "../storage/outbox";
import type { Scratch } from "../storage/scratch";

export type Script = Submission["tasks"][number]["spark_python_task"];

export class Task {
  private calls = 0;

  /** `key` is the task's name in its job run. No other task of the scratch folder has it. */
  constructor(
    readonly key: string,
    private readonly scratch: Scratch,
    private readonly agent: { assets: string; dir: string },
  ) {}

  /** Uploads what the job run is to start. */
  async script(signal: AbortSignal): Promise<Script> {
    const { bulk, script } = this.scratch.stores;
    const source = await readFile(path.join(this.agent.assets, "agent", "task_loader.py"), "utf8");
    // JSON's strings are Python's too.
    const text = `exec(${JSON.stringify(source)}, {"__name__": "ferry_task", "NAMESPACE": globals()})\n`;
    const folder = await this.scratch.makeFolder(bulk, this.key, signal);
    const file = await this.scratch.write(script, `${this.key}.py`, Buffer.from(text), signal);
    return { python_file: script.mounted(file), parameters: [bulk.mounted(folder)] };
  }

  /** Leaves the task its next call. It takes a further one only after a log that asks for more. */
  async send(callFor: (outbox: string) => Call, signal: AbortSignal): Promise<Outbox> {
    const { bulk } = this.scratch.stores;
    const folder = await this.scratch.makeFolder(bulk, `${this.key}/${this.calls++}`, signal);
    const outbox = new Outbox(bulk, folder);
    const text = await callText(callFor(outbox.mounted), { ...this.agent, withAgent: true });
    const digest = createHash("sha256").update(text).digest("hex");
    await bulk.write(`${folder}/call`, Buffer.from(digest + text), signal);
    return outbox;
  }
}
