// The server's side of runtime/machine.py: drivers, and the interpreters on them.
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { closeSync, mkdirSync, mkdtempSync, openSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import type { Settings } from "./settings";

const script = (name: string) => path.join(import.meta.dirname, "runtime", name);

export type Work = { code: string; argv?: string[] } | { pip: string[] };

export interface Outcome {
  output?: string;
  error?: { message: string; summary: string; trace: string };
  restart?: boolean;
  /** No outcome yet: the work can now be interrupted. */
  began?: boolean;
  /** The interpreter is gone, with this status. */
  exit?: number;
}

interface KernelOptions {
  /** As on standard and serverless compute, there is no SparkContext. */
  connect: boolean;
  /** Interpreters that name the same environment share what was installed. */
  environment: string;
  env?: Record<string, string>;
}

/** All the machines of a workspace. */
export class Fleet {
  /** Whether /Workspace and /Volumes are real mounts. Otherwise Python's file functions are redirected. */
  readonly namespace: boolean;
  readonly machines = new Set<Machine>();

  constructor(
    readonly python: string,
    readonly folder: string,
    readonly storage: string,
    readonly settings: Settings,
    wantNamespace: boolean,
  ) {
    const probe = path.join(folder, "probe");
    for (const name of ["Workspace", "Volumes", "disk/local"]) mkdirSync(path.join(probe, name), { recursive: true });
    this.namespace = wantNamespace && spawnSync(python, ["-SB", script("namespaces.py"), probe]).status === 0;
  }

  async dispose(): Promise<void> {
    await Promise.all([...this.machines].map((machine) => machine.stop()));
  }
}

export class Machine {
  readonly folder: string;
  private readonly process: ChildProcess;
  private readonly kernels = new Map<string, Kernel>();
  private readonly ended: Promise<void>;

  constructor(private readonly fleet: Fleet) {
    const folder = (this.folder = mkdtempSync(path.join(fleet.folder, "driver-")));
    const disk = (name: string) => path.join(folder, "disk", name);
    for (const name of ["home", "tmp", "local"]) mkdirSync(disk(name), { recursive: true });
    const { PATH, JAVA_HOME } = process.env;
    const env = { PATH, JAVA_HOME, HOME: disk("home"), TMPDIR: disk("tmp"), LANG: "C.UTF-8" };
    const config = JSON.stringify({ folder, storage: fleet.storage, namespace: fleet.namespace });
    const log = openSync(path.join(folder, "driver.log"), "a");
    // Detached, so that Ctrl+C reaches the server alone, which then ends it in good order.
    this.process = spawn(fleet.python, [script("machine.py"), config], {
      cwd: folder,
      env: { ...env, PYTHONPATH: fleet.settings.libraries, DATABRICKS_RUNTIME_VERSION: "15.4" },
      stdio: ["pipe", "pipe", log],
      detached: true,
    });
    closeSync(log);
    fleet.machines.add(this);
    this.process.stdin?.on("error", () => undefined);
    createInterface(this.process.stdout!).on("line", (line) => {
      const { id, ...outcome } = JSON.parse(line);
      this.kernels.get(id)?.hear(outcome);
    });
    this.ended = new Promise((resolve) => {
      this.process.on("close", () => {
        for (const kernel of this.kernels.values()) kernel.hear({ exit: -9 });
        fleet.machines.delete(this);
        resolve();
      });
    });
  }

  startKernel(options: KernelOptions): Kernel {
    const id = randomUUID();
    const tell = (order: object) => this.process.stdin?.write(`${JSON.stringify({ id, ...order })}\n`);
    const kernel = new Kernel(tell);
    this.kernels.set(id, kernel);
    const { sharedFiles, packageIndex } = this.fleet.settings;
    tell({ start: { ...options, sharedFiles, env: { ...pipVariables(packageIndex), ...options.env } } });
    if (!this.fleet.machines.has(this)) kernel.hear({ exit: -9 });
    return kernel;
  }

  stop(): Promise<void> {
    this.process.stdin?.end();
    return this.ended;
  }
}

function pipVariables(packageIndex: boolean): Record<string, string | undefined> {
  if (!packageIndex) return { PIP_NO_INDEX: "1", PIP_CONFIG_FILE: os.devNull, PIP_DISABLE_PIP_VERSION_CHECK: "1" };
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(PIP_|SSL_CERT_)|_proxy$/i.test(name)));
}

/** One interpreter, which does one piece of work at a time. */
export class Kernel {
  private waiting?: (outcome: Outcome) => void;
  private death?: Outcome;
  private began = false;
  private interruptWanted = false;
  readonly ready = this.next();

  constructor(private readonly tell: (order: object) => void) {}

  get alive(): boolean {
    return !this.death;
  }

  private next(): Promise<Outcome> {
    return new Promise((resolve) => (this.death ? resolve(this.death) : (this.waiting = resolve)));
  }

  hear(outcome: Outcome): void {
    this.began = outcome.began ?? false;
    if (this.began && this.interruptWanted) this.signal("interrupt");
    this.interruptWanted = false;
    if (this.began) return;
    if (outcome.exit !== undefined) this.death ??= outcome;
    this.waiting?.(outcome);
  }

  async run(work: Work): Promise<Outcome> {
    await this.ready;
    this.tell(work);
    return this.next();
  }

  signal(signal: "interrupt" | "kill"): void {
    if (signal === "interrupt" && !this.began) this.interruptWanted = true;
    else this.tell({ signal });
  }
}
