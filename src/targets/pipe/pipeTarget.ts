import { randomBytes } from "node:crypto";
import { bundleName, makeBundle, selectBundle } from "../../bundle/bundle";
import { Pace } from "../../bundle/pace";
import { FerryError } from "../../protocol/error";
import type { RunEvent } from "../../protocol/events";
import { LogReader } from "../../protocol/log";
import type { Cleaned } from "../../protocol/requests";
import type { Launcher } from "../launcher";
import type { Frontend, Needs, Step, Target, Work } from "../target";
import { Connection, ConnectionLost, graceMs } from "./connection";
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

  constructor(
    private readonly frontend: Frontend,
    private readonly findRoute: (work: Work) => Promise<Route>,
  ) {}

  async *execute(work: Work, signal: AbortSignal): AsyncGenerator<RunEvent> {
    const route = await this.findRoute(work);
    for (let attempt = 1; ; attempt++) {
      const kept = this.takeIdle(route.key);
      kept?.begin();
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
      }
      if (!kept && route.bundle !== "none") yield { type: "phase", text: "connecting" };
      // Hashing and connecting overlap. A fault of the project's own is reported first, without the wait.
      const giveUp = new AbortController();
      const connecting = kept
        ? Promise.resolve(kept)
        : Connection.open(route, this.frontend, AbortSignal.any([signal, giveUp.signal]));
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
      this.busy.add(connection);
      if (!kept) connection.begin();
      const stop = stopOnAbort(connection, signal);
      work.debug?.connect({
        isLocal: route.bundle !== "far",
        send: (session, dap) => void connection.send({ type: "debug", session }, Buffer.from(JSON.stringify(dap))),
      });
      let reusable = false;
      let started = false;
      try {
        if (bundle) yield* sync(connection, work.project.root, bundle, route.bundle === "far", signal);
        if (work.wheels) yield* sendWheels(connection, work.wheels, signal);
        signal.throwIfAborted();
        started = true;
        const run = `${Date.now()}-${randomBytes(4).toString("hex")}`;
        const request = { type: "start", run, ...(route.bundle !== "far" && { root: work.project.root }) } as const;
        await connection.send(request, Buffer.from(JSON.stringify(work.job)));
        const refusal = yield* readLog(connection);
        reusable = true;
        if (!refusal) return;
        if (!refusal.changed || attempt === tries)
          throw new FerryError("target", `On ${route.place}: ${refusal.message}`);
      } catch (error) {
        reusable ||= signal.aborted && !started;
        // A kept connection may have died in the meantime. Once tests may have begun, a retry could run them twice.
        if (!(kept && !started && error instanceof ConnectionLost) || signal.aborted) throw error;
      } finally {
        stop.cancel();
        this.busy.delete(connection);
        if (reusable) this.keep(connection, route.key);
        else await connection.close();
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
    const open = [...this.idle.keys(), ...this.busy];
    for (const connection of open) this.forget(connection);
    await Promise.all(open.map((connection) => connection.close()));
  }

  private takeIdle(key: string): Connection | undefined {
    const [connection] = [...this.idle].find(([kept, idle]) => idle.key === key && kept.alive) ?? [];
    if (connection) this.forget(connection);
    return connection;
  }

  private keep(connection: Connection, key: string): void {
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
    timer = setTimeout(() => connection.kill(), graceMs);
  };
  signal.addEventListener("abort", stop);
  return {
    cancel() {
      signal.removeEventListener("abort", stop);
      clearTimeout(timer);
    },
  };
}

/** Returns the agent's error, if the exchange ends with one. */
async function* readLog(
  connection: Connection,
): AsyncGenerator<RunEvent, { message: string; changed?: boolean } | undefined> {
  const log = new LogReader();
  const pace = new Pace();
  for (;;) {
    const reply = await connection.receive();
    if (reply.type === "end") return undefined;
    if (reply.type === "error") return reply;
    for (const event of log.read(reply.payload)) {
      yield event;
      // A full pipe would otherwise be read for megabytes in one turn of the event loop.
      if (pace.due) await pace.rest();
    }
  }
}
