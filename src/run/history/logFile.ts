// Ferry's own copy of one pytest root's log, in the format that targets keep it in.
import { closeSync, createReadStream, openSync, rmSync, writeFileSync } from "node:fs";
import { Pace } from "../../bundle/pace";
import { replaceFile } from "../../project/replace";
import { FerryError, messageOf } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import { LogReader } from "../../protocol/log";

const mostCharacters = 200e6;
const batch = 1 << 16;

/** The file appears only once it is whole. A failure to write it never disturbs the run. */
export class LogFile {
  private readonly draft: string;
  private descriptor: number | undefined;
  private pending = "";
  private count = 0;
  private size = 0;

  constructor(private readonly file: string) {
    this.draft = `${file}.${process.pid}-${Math.random().toString(36).slice(2)}`;
    this.attempt(() => (this.descriptor = openSync(this.draft, "w", 0o600)));
  }

  add(event: RunEvent): void {
    if (this.descriptor === undefined || event.type === "phase") return;
    this.pending += `${this.count++} ${JSON.stringify(event)}\n`;
    if (this.pending.length > batch) this.flush();
  }

  keep(): void {
    this.flush();
    if (this.close()) this.attempt(() => replaceFile(this.draft, this.file));
  }

  discard(): void {
    if (this.close()) this.attempt(() => rmSync(this.draft));
  }

  private flush(): void {
    const { descriptor, pending } = this;
    this.pending = "";
    this.size += pending.length;
    if (this.size > mostCharacters) this.discard();
    else if (descriptor !== undefined) this.attempt(() => writeFileSync(descriptor, pending));
  }

  private close(): boolean {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) this.attempt(() => closeSync(descriptor));
    return descriptor !== undefined;
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch {
      this.discard();
    }
  }
}

export async function* readLogFile(file: string): AsyncGenerator<RunEvent> {
  const log = new LogReader();
  const pace = new Pace();
  try {
    for await (const bytes of createReadStream(file) as AsyncIterable<Buffer>) {
      yield* log.read(bytes);
      if (pace.due) await pace.rest();
    }
  } catch (error) {
    const cause = error instanceof FerryError ? "it is damaged" : messageOf(error);
    throw new FerryError("target", `Cannot read the run's record at ${file}: ${cause}. Run again.`, {
      step: "runTests",
    });
  }
}
