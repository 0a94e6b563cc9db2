// Brings one trial's faults about at their moments, and keeps those that found something alive to hit.
import type { Hit } from "./oracle";
import { type Fault, type Part, type Plan, testCount } from "./plan";
import type { Processes } from "./processes";
import { dataSize, type Note } from "./project";
import type { Relay, Wire } from "./relay";

export interface Reach {
  relay: Relay;
  processes: Processes;
  /** Each agent that has been started, oldest first. */
  agents: () => number[];
  /** In bytes, as they travel. */
  sizes: { loader: number; agent: number };
}

/** About what SSH's handshake and packets add to the agent's bytes. */
const sshBytes = 3500;

function damage(rest: Buffer, { how, bit }: Extract<Fault, { kind: "corrupt" }>): Buffer {
  if (how === "drop") return rest.subarray(1 + bit);
  return Buffer.concat([Buffer.of(rest[0] ^ (1 << bit)), rest.subarray(how === "flip" ? 1 : 0)]);
}

export class Saboteur {
  readonly notes: Note[] = [];
  readonly hits: Hit[] = [];
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly greeting: number;

  constructor(
    private readonly plan: Plan,
    private readonly reach: Reach,
  ) {
    const { loader, agent } = reach.sizes;
    const start = plan.link === "ssh" ? sshBytes : 0;
    this.greeting = start + loader + agent;
    const spans: Record<Part, [number, number]> = {
      loader: [0, start + loader],
      agent: [start + loader, agent],
      manifest: [this.greeting, 1000],
      files: [this.greeting + 1000, dataSize],
      job: [this.greeting + 1000 + dataSize, 2500],
    };
    for (const fault of plan.faults) {
      const { moment } = fault;
      if (moment.at === "down") this.strikeAfter(fault, "down", start + moment.bytes);
      if (moment.at !== "up") continue;
      const [from, size] = spans[moment.part];
      this.strikeAfter(fault, "up", from + Math.floor(size * moment.share));
    }
  }

  /** The process that sent the note waits until this returns. */
  hear(note: Note): void {
    this.notes.push(note);
    for (const fault of this.plan.faults) {
      const { moment } = fault;
      if (moment.at !== "note" || moment.note !== note.note || moment.count !== this.count(note.note)) continue;
      if (fault.kind === "corrupt") this.strikeAfter(fault, "down", moment.delayMs * 10);
      else if (moment.delayMs) this.timers.push(setTimeout(() => this.strike(fault, note), moment.delayMs));
      else this.strike(fault, note);
    }
  }

  stop(): void {
    for (const timer of this.timers) clearTimeout(timer);
  }

  private count(what: Note["note"]): number {
    return this.notes.filter(({ note }) => note === what).length;
  }

  private strikeAfter(fault: Fault, direction: "up" | "down", bytes: number): void {
    this.reach.relay.after(direction, bytes, (rest, wire) => {
      if (fault.kind !== "corrupt") {
        this.strike(fault, undefined, wire);
        return rest;
      }
      this.record(fault, wire);
      return damage(rest, fault);
    });
  }

  private strike(fault: Fault, note?: Note, wire = this.reach.relay.wires.findLast((one) => one.isOpen)): void {
    const { processes, agents } = this.reach;
    if (fault.kind === "cut" && wire) {
      if (fault.silently && this.isGreeted(wire)) wire.frozen = true;
      else wire.cut();
      this.record(fault, wire);
    } else if (fault.kind === "kill agent") {
      const agent = agents().find((pid) => processes.has(pid));
      if (agent && processes.kill(agent, fault.signal)) this.record(fault, wire);
    } else if (fault.kind === "kill worker" && note) {
      const isController = fault.parent && !agents().includes(note.parent);
      if (processes.kill(isController ? note.parent : note.pid)) this.record(fault, wire);
    }
  }

  /** Ferry sends nothing after the agent until that has greeted it. */
  private isGreeted(wire: Wire): boolean {
    return wire.passed.up > this.greeting + (this.plan.link === "ssh" ? sshBytes : 100);
  }

  private record({ kind }: Fault, wire: Wire | undefined): void {
    const firsts = this.reach.relay.wires.slice(0, this.plan.shape === "hosts" ? 2 : 1);
    let stage: Hit["stage"] = this.count("loaded") ? "collecting" : "sending";
    if (this.count("began")) stage = this.count("ended") < testCount ? "testing" : "ending";
    else if (kind !== "kill worker" && wire && firsts.includes(wire) && !this.isGreeted(wire)) stage = "connecting";
    this.hits.push({ kind, stage });
  }
}
