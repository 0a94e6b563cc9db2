// All that a trial does follows from its seed.
import { createHash } from "node:crypto";
import type { Direction } from "./relay";

export const kinds = ["cut", "kill agent", "kill worker", "corrupt"] as const;

/** In the order in which their bytes go up: the agent's loader, the agent, then the manifest, the files and the job. */
export type Part = "loader" | "agent" | "manifest" | "files" | "job";

/** `share` is how far into the part. At a note, its process waits; with a delay, the fault comes once it has gone on. */
export type Moment =
  | { at: "up"; part: Part; share: number }
  | { at: "down"; bytes: number }
  | { at: "note"; note: "loaded" | "began" | "ended"; count: number; delayMs: number };

export type Fault = { moment: Moment } & (
  | { kind: "cut"; silently: boolean }
  | { kind: "kill agent"; signal: "SIGKILL" | "SIGTERM" }
  | { kind: "kill worker"; parent: boolean }
  | { kind: "corrupt"; how: "flip" | "insert" | "drop"; bit: number; direction: Direction }
);

export interface Plan {
  seed: number;
  link: "command" | "ssh";
  /** `hosts` is a shard on each of two SSH hosts. */
  shape: "plain" | "xdist" | "shards" | "hosts";
  /** The one test that must fail, if any: without one, only Ferry can make the exit status non-zero. */
  failing: number | undefined;
  /** Moves a test file, whose old name must not run. */
  renamed: boolean;
  faults: Fault[];
}

export const testCount = 8;

class Dice {
  private throws = 0;

  constructor(private readonly seed: number) {}

  below(limit: number): number {
    return createHash("sha256").update(`${this.seed} ${this.throws++}`).digest().readUInt32BE() % limit;
  }

  pick<Value>(...values: Value[]): Value {
    return values[this.below(values.length)];
  }
}

function noteMoment(dice: Dice): Moment {
  const note = dice.pick("loaded" as const, "began", "began", "began", "ended", "ended");
  const delayMs = dice.pick(0, 1 + dice.below(note === "loaded" ? 100 : 15));
  return { at: "note", note, count: 1 + dice.below(note === "loaded" ? 1 : testCount), delayMs };
}

function upMoment(dice: Dice): Moment {
  const part = dice.pick<Part>("loader", "agent", "manifest", "files", "files", "job");
  return { at: "up", part, share: dice.below(1000) / 1000 };
}

function anyMoment(dice: Dice): Moment {
  const roll = dice.below(6);
  return roll === 0 ? upMoment(dice) : roll === 1 ? { at: "down", bytes: dice.below(6000) } : noteMoment(dice);
}

function faultOf(kind: (typeof kinds)[number], dice: Dice): Fault {
  switch (kind) {
    case "cut": {
      const moment = anyMoment(dice);
      // Before its greeting, a target may be silent for minutes: it could be waiting for a password.
      return { kind, moment, silently: moment.at === "note" && dice.below(4) === 0 };
    }
    case "kill agent":
      return { kind, moment: anyMoment(dice), signal: dice.pick("SIGKILL" as const, "SIGKILL", "SIGTERM") };
    case "kill worker":
      return { kind, moment: noteMoment(dice), parent: dice.below(3) === 0 };
    case "corrupt": {
      const moment = dice.below(3) === 0 ? upMoment(dice) : anyMoment(dice);
      const how = dice.pick("flip" as const, "flip", "insert", "drop");
      return { kind, moment, how, bit: dice.below(8), direction: moment.at === "up" ? "up" : "down" };
    }
  }
}

/** Seeds take the kinds of fault in turn. Every third trial or so gets a second fault of any kind. */
export function planFor(seed: number): Plan {
  const dice = new Dice(seed);
  const kind = kinds[seed % kinds.length];
  const link = dice.pick("command" as const, "command", "ssh");
  const spread = dice.pick<Plan["shape"]>("xdist", "xdist", "shards", link === "ssh" ? "hosts" : "shards");
  const faults = [faultOf(kind, dice)];
  if (dice.below(3) === 0) faults.push(faultOf(dice.pick(...kinds), dice));
  return {
    seed,
    link,
    shape: dice.below(kind === "kill worker" ? 3 : 8) < 2 ? spread : "plain",
    failing: dice.pick(undefined, dice.below(testCount)),
    renamed: dice.below(4) === 0,
    faults,
  };
}
