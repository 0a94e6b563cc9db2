import { randomBytes } from "node:crypto";
import { type Bundle, bundleName, makeBundle, selectBundle } from "../../bundle/bundle";
import { FerryError, messageOf } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import type { Cleaned } from "../../protocol/requests";
import type { Launcher } from "../launcher";
import type { Frontend, Needs, Step, Target, Work } from "../target";
import { leaving, lingering, neverBegun, type Tether, ticketKey, Unreachable, withoutWheels } from "../tether";
import { Connection, ConnectionLost, graceMs } from "./connection";
import { type Ending, FollowedRun, stoppingMs } from "./followedRun";
import { Outage } from "./outage";
import { sendWheels, sync } from "./sync";
import { checkRoute, cleanRoute } from "./upkeep";

/** How to reach the agent for one piece of work. */
export interface Route {
  /** Routes with the same key can share a connection. */
  key: string;
  launcher: Launcher;
  /** Names the far end in messages. */
  place: string;
  /** Where the agent keeps its files; "" is the user's cache folder there. */
  dir: string;
  /** `none` runs in the project's own folder. `near` and `far` run a bundle; only `far` is worth compressing for. */
  bundle: "none" | "near" | "far";
}

const idleMs = 10 * 60_000;
const tries = 3;

/** Any target that a local command's stdin and stdout can reach. */
export class PipeTarget implements Target {
  readonly canDebug: boolean = true;
  private readonly idle = new Map<Connection, { key: string; timer: NodeJS.Timeout }>();
  private readonly busy = new Set<Connection>();
  private disposed = false;

  constructor(
    private readonly frontend: Frontend,
    private readonly findRoute: (work: Work) => Promise<Route>,
  ) {}

  async *execute(work: Work, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const { tether, link } = work;
    const found = await this.findRoute(work).catch((error: unknown) => {
      throw tether?.resume ? new Unreachable(messageOf(error)) : error;
    });
    // Without a session of its own, an agent on this machine would end with Ferry's terminal.
    const route = { ...found, detached: tether !== undefined && !link };
    const outage = new Outage(route, this.frontend, link?.reconnectFor ?? 30);
    if (tether?.resume) {
      yield* this.resume(work, tether, route, outage, signal);
      return;
    }
    let lost: FerryError | undefined;
    for (let attempt = 1; ;) {
      const kept = route.detached ? undefined : this.takeIdle(route.key);
      const prepared = yield* this.prepare(work, route, kept, signal, (giveUp) => {
        const open = lost ? outage.reconnect(lost, giveUp) : outage.connect(giveUp);
        return open.catch((error: unknown) => {
          throw error instanceof Unreachable
            ? new FerryError(
                "target",
                `${error.message} No test had begun.`,
                { step: "again" },
                { step: "checkTarget" },
              )
            : error;
        });
      });
      const { connection, bundle } = prepared;
      const run = `${Date.now()}-${randomBytes(4).toString("hex")}`;
      try {
        yield* this.deliver(connection, work, route, bundle, signal);
      } catch (error) {
        // No test has begun, so another try is safe. A kept connection may have died in the meantime.
        if (!(error instanceof ConnectionLost) || !(kept ?? link) || signal.aborted) throw error;
        lost = kept ? undefined : error;
        continue;
      }
      tether?.note(ticketKey(work.job), { run, patience: String(tether.patience) });
      connection.tethered = tether !== undefined;
      const root = route.bundle === "far" ? undefined : work.project.root;
      const after = tether?.after?.[ticketKey(work.job)]?.run;
      const start = { type: "start", run, root, patience: tether?.patience, after } as const;
      void connection.send(start, Buffer.from(JSON.stringify(work.job)));
      const followed = new FollowedRun(run, connection, work, outage);
      const ending = yield* this.follow(followed, work, route, signal);
      if (ending.type === "unknown" && !followed.taken && followed.connection.host === connection.host) {
        // The link broke before `start` arrived, and the target has now barred it.
        signal.throwIfAborted();
        lost = new FerryError("target", "It broke each time that the run was about to begin.");
      } else if (ending.type !== "error" || !ending.changed || attempt++ === tries) {
        conclude(ending, route, tether?.patience ?? 0);
        return;
      }
    }
  }

  check(work: Work, needs: Needs, signal: AbortSignal): AsyncIterable<Step> {
    return checkRoute(() => this.findRoute(work), needs, this.frontend, signal);
  }

  async clean(work: Work, signal: AbortSignal): Promise<Cleaned> {
    return cleanRoute(await this.findRoute(work), this.frontend, signal);
  }

  async dispose(): Promise<void> {
    this.disposed = true;
    const open = [...this.idle.keys(), ...this.busy];
    for (const connection of open) this.forget(connection);
    await Promise.all(open.map((connection) => connection.close()));
  }

  /** Hashing and connecting overlap. A fault of the project's own is reported first, without the wait. */
  private async *prepare(
    work: Work,
    route: Route,
    kept: Connection | undefined,
    signal: AbortSignal,
    connect: (signal: AbortSignal) => Promise<Connection>,
  ): AsyncGenerator<RunEvent, { connection: Connection; bundle: Bundle | undefined }> {
    kept?.begin(work.link?.timeout);
    const giveBack = (connection: Connection): void => {
      // This frees the tree that a survey has locked.
      if (kept) void connection.send({ type: "stop" });
      this.keep(connection, route.key);
    };
    let selected;
    if (route.bundle !== "none") {
      void kept?.send({ type: "survey", ...bundleName(work.project) });
      selected = await selectBundle(work.project, work.profile).catch((error: unknown) => {
        if (kept) giveBack(kept);
        throw error;
      });
      work.onSelected?.(selected.files.map(({ path }) => path));
    }
    if (!kept && route.bundle !== "none") yield { type: "phase", text: "connecting" };
    const giveUp = new AbortController();
    const connecting = kept ? Promise.resolve(kept) : connect(AbortSignal.any([signal, giveUp.signal]));
    connecting.catch(() => undefined);
    let bundle;
    try {
      bundle = selected && (await makeBundle(work.project, selected, signal));
    } catch (error) {
      giveUp.abort();
      await connecting.then(giveBack, () => undefined);
      throw error;
    }
    const connection = await connecting;
    if (!kept) connection.begin(work.link?.timeout);
    return { connection, bundle };
  }

  /** Sends all that must be there before the job starts. If that fails, the connection is seen to. */
  private async *deliver(
    connection: Connection,
    work: Work,
    route: Route,
    bundle: Bundle | undefined,
    signal: AbortSignal,
  ): AsyncGenerator<RunEvent> {
    this.busy.add(connection);
    const stop = stopOnAbort(connection, signal);
    work.debug?.connect({
      isLocal: route.bundle !== "far",
      send: (session, dap) => void connection.send({ type: "debug", session }, Buffer.from(JSON.stringify(dap))),
    });
    let delivered = false;
    try {
      if (bundle) yield* sync(connection, work.project.root, bundle, route.bundle === "far", signal);
      if (work.wheels) yield* sendWheels(connection, work.wheels, signal);
      signal.throwIfAborted();
      delivered = true;
    } finally {
      stop.cancel();
      if (!delivered) await this.putAway(connection, route, signal.aborted);
    }
  }

  private async *follow(
    followed: FollowedRun,
    { tether }: Work,
    route: Route,
    signal: AbortSignal,
  ): AsyncGenerator<RunEvent, Ending> {
    const first = followed.connection;
    let ending: Ending | undefined;
    try {
      ending = yield* followed.read(signal);
      return ending;
    } finally {
      const { connection, run } = followed;
      const hasEnded = ending !== undefined && ending.type !== "left";
      if (hasEnded) tether?.onKept(() => Promise.resolve(void connection.send({ type: "forget", run })));
      this.busy.delete(first);
      await this.putAway(connection, route, hasEnded);
    }
  }

  private async *resume(
    work: Work,
    { resume }: Tether,
    route: Route,
    outage: Outage,
    signal: AbortSignal,
  ): AsyncGenerator<RunEvent> {
    const { run, patience } = resume?.[ticketKey(work.job)] ?? {};
    if (run === undefined) throw neverBegun();
    yield { type: "phase", text: "connecting" };
    const connection = await outage.connect(lingering(signal, stoppingMs)).catch((error: unknown) => {
      throw new Unreachable(`${messageOf(error)} The run may still go on there.`);
    });
    const followed = new FollowedRun(run, connection, work, outage);
    followed.attach(signal.aborted && signal.reason !== leaving);
    const events = this.follow(followed, work, route, signal);
    try {
      for (let next = await events.next(); ; next = await events.next()) {
        if (next.done) {
          conclude(next.value, route, Number(patience));
          return;
        }
        yield withoutWheels(next.value);
      }
    } finally {
      await events.return({ type: "left" });
    }
  }

  private async putAway(connection: Connection, route: Route, reusable: boolean): Promise<void> {
    this.busy.delete(connection);
    if (reusable && !this.disposed) this.keep(connection, route.key);
    else await connection.close();
  }

  private takeIdle(key: string): Connection | undefined {
    const [connection] = [...this.idle].find(([kept, idle]) => idle.key === key && kept.alive) ?? [];
    if (connection) this.forget(connection);
    return connection;
  }

  private keep(connection: Connection, key: string): void {
    connection.rest();
    const timer = setTimeout(() => {
      this.forget(connection);
      void connection.close();
    }, idleMs).unref();
    this.idle.set(connection, { key, timer });
  }

  private forget(connection: Connection): void {
    clearTimeout(this.idle.get(connection)?.timer);
    this.idle.delete(connection);
  }
}

function stopOnAbort(connection: Connection, signal: AbortSignal): { cancel: () => void } {
  let timer: NodeJS.Timeout | undefined;
  const stop = (): void => {
    void connection.send({ type: "stop" });
    timer = setTimeout(() => connection.sever(), graceMs);
  };
  signal.addEventListener("abort", stop);
  return {
    cancel() {
      signal.removeEventListener("abort", stop);
      clearTimeout(timer);
    },
  };
}

/** Throws unless the run's own log says how it ended. */
function conclude(ending: Ending, { place }: Route, patience: number): void {
  if (ending.type === "error") throw new FerryError("target", `On ${place}: ${ending.message}`);
  if (ending.type === "unknown") {
    const causes = "It never began, its files were cleaned, or the connection now leads to another machine.";
    throw new FerryError("target", `The run is not on ${place}. ${causes} Run again.`, { step: "again" });
  }
  if (ending.type === "end" && ending.abandoned) {
    const next = `Attach sooner, or raise the target's "abandonAfter" in ferry.yaml.`;
    throw new FerryError(
      "target",
      `The run was ended after nobody had followed it for ${patience} s. ${next}`,
      { targetKey: "abandonAfter" },
      { step: "again" },
    );
  }
}
