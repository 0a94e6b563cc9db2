// Sees one piece of work through on a driver, with as many orders as that takes, however they get there.
import { randomBytes } from "node:crypto";
import { readdir } from "node:fs/promises";
import { type Bundle, changesBetween, makeBundle, selectBundle } from "../../bundle/bundle";
import { readPieces } from "../../bundle/pieces";
import { FerryError } from "../../protocol/error";
import type { Finished, Progress, RunEvent } from "../../protocol/events";
import { damaged } from "../../protocol/frames";
import type { Job } from "../../protocol/job";
import { LogReader } from "../../protocol/log";
import type { Order, Place } from "../../protocol/order";
import { count } from "../../protocol/words";
import type { Frontend, Wheels, Work } from "../target";
import { executeWithWheels } from "../wheels/supply";
import { loadKnown, named, type NamedManifest, saveKnown } from "./knownManifest";
import { type ParcelRecord, sendParcel } from "./parcel";
import { Witness } from "./witness";

/** What a transport adds its own fields to, to make an `Order`. */
export type Draft = Pick<Order, "version" | "run" | "parcels">;

export interface Label {
  run: string;
  /** A file name that no other part of the run has. */
  name: string;
  /** It must stay out of command text. */
  secret: boolean;
}

/** How orders reach a driver. */
export interface Carrier {
  /** Names the far end in messages. */
  place: string;
  /** Names the driver's disk, if it outlives a run. Then only changes travel. */
  disk?: string;
  /** Without `disk`: the files that the last order left. The carrier clears it unless the next goes to the same driver. */
  held?: NamedManifest | undefined;
  /** The most bytes that `deliver` takes. */
  partSize: number;
  deliver(part: Buffer, label: Label, signal: AbortSignal): Promise<Place>;
  /**
   * Starts the order, and yields the bytes of its log in turn, with any events of its own between them. It is read to
   * its end. Where the log breaks off because the driver was lost, it returns the cause, such as "The driver was
   * restarted", and is ready for the next order. On abort it stops the run.
   */
  carryOut(order: Draft, signal: AbortSignal): AsyncGenerator<Buffer | RunEvent, string | undefined>;
}

interface Shipment {
  bundle: Bundle;
  current: NamedManifest;
  base: NamedManifest | undefined;
  /** Files to send, though the base has them. */
  lacking: string[];
  progress?: Progress | undefined;
}

const batchSize = 1024 * 1024;
/** Orders in a row that may end without a test's result. */
const mostFruitless = 6;

/** Besides the known secrets and any variable, what only looks like one: the user may not have declared it. */
function mayHoldSecret({ env, args, options, install }: Job): boolean {
  if (options?.secrets.length || Object.keys(env).length) return true;
  const given = JSON.stringify([args, options?.settings]);
  return /:\/\/|passw|secret|token|credential|auth|key/i.test(given) || JSON.stringify(install ?? "").includes("://");
}

async function* wheelRecords({ house, folder, names }: Wheels, all: boolean): AsyncGenerator<ParcelRecord> {
  const sent = all ? (await readdir(folder)).filter((name) => name.endsWith(".whl")) : names;
  for await (const { pieces, bytes } of readPieces(folder, sent, batchSize))
    yield { head: { kind: "wheels", house, pieces }, body: bytes };
}

async function* ship(
  carrier: Carrier,
  work: Work,
  { bundle: { key, name, manifest }, current, base, lacking, progress }: Shipment,
  signal: AbortSignal,
): AsyncGenerator<RunEvent, Draft> {
  const changes = changesBetween(base?.manifest, manifest);
  const files = [
    ...new Set([...changes.filter(([, entry]) => entry?.kind === "file").map(([file]) => file), ...lacking]),
  ];
  async function* contents(): AsyncGenerator<ParcelRecord> {
    yield { head: { kind: "bundle", key, name, id: current.id, ...(base && { base: base.id }), changes } };
    if (progress) yield { head: { kind: "resume", progress } };
    // A disk that is new has none of the wheels from earlier rounds.
    if (work.wheels) yield* wheelRecords(work.wheels, carrier.disk === undefined);
    for await (const { pieces, bytes } of readPieces(work.project.root, files, batchSize))
      yield { head: { kind: "files", pieces }, body: bytes };
  }
  const run = `${Date.now()}-${randomBytes(6).toString("hex")}`;
  let parts = 0;
  const deliver = (secret: boolean) => (part: Buffer) => {
    signal.throwIfAborted();
    return carrier.deliver(part, { run, name: `${parts++}.part`, secret }, signal);
  };
  if (files.length) yield { type: "phase", text: `sending ${count(files.length, "file")}` };
  const bulk = await sendParcel(contents(), carrier.partSize, deliver(false));
  const job = await sendParcel(
    [{ head: { kind: "job", job: work.job } }],
    carrier.partSize,
    deliver(mayHoldSecret(work.job)),
  );
  return { version: 1, run, parcels: [job, bulk] };
}

/** Returns the log's `finished` event, or the cause of its loss. */
export async function* follow(
  source: ReturnType<Carrier["carryOut"]>,
  witness: Witness,
  onStart: () => Promise<void>,
): AsyncGenerator<RunEvent, Finished | string | undefined> {
  const log = new LogReader();
  let end: Finished | undefined;
  // What comes before `collected` would come again from another order, so it waits until collection is whole.
  const held: RunEvent[] = [];
  try {
    for (;;) {
      const next = await source.next();
      if (next.done) {
        if (end && !end.again) yield* held;
        return end ?? next.value;
      }
      for (const event of Buffer.isBuffer(next.value) ? log.read(next.value) : [next.value]) {
        if (event.type === "started") await onStart();
        if (event.type === "finished") end = event;
        else if (!["started", "phase", "output", "problem", "link"].includes(event.type) && !witness.collected) {
          held.push(event);
          for (const released of event.type === "collected" ? held.splice(0) : []) {
            witness.see(released);
            yield released;
          }
        } else {
          witness.see(event);
          yield event;
        }
      }
    }
  } finally {
    await source.return(undefined);
  }
}

/** What the orders of one run have in common. */
interface Course {
  witness: Witness;
  progress?: Progress;
}

async function* giveOrders(
  carrier: Carrier,
  work: Work,
  course: Course,
  signal: AbortSignal,
): AsyncGenerator<RunEvent> {
  const { disk, place } = carrier;
  const look = async (): Promise<Pick<Shipment, "bundle" | "current">> => {
    const selected = await selectBundle(work.project, work.profile);
    work.onSelected?.(selected.files.map(({ path }) => path));
    const bundle = await makeBundle(work.project, selected, signal);
    return { bundle, current: named(bundle.manifest) };
  };
  const shipment: Shipment = { ...(await look()), base: undefined, lacking: [], progress: course.progress };
  const { key } = shipment.bundle;
  if (disk !== undefined) shipment.base = await loadKnown(disk, key);
  const remember = async (): Promise<void> => {
    if (disk === undefined) carrier.held = shipment.current;
    if (disk === undefined || shipment.base?.id === shipment.current.id) return;
    shipment.base = shipment.current;
    await saveKnown(disk, key, shipment.current);
  };
  const { witness } = course;
  for (let fruitless = 0; ;) {
    const results = witness.results;
    if (disk === undefined) shipment.base = carrier.held;
    const order = yield* ship(carrier, work, shipment, signal);
    signal.throwIfAborted();
    const end = yield* follow(carrier.carryOut(order, signal), witness, remember);
    if (typeof end === "object" && !end.again) {
      course.progress = shipment.progress;
      yield end;
      return;
    }
    signal.throwIfAborted();
    const again = typeof end === "object" ? end.again : undefined;
    const cause = typeof end === "object" ? (end.message ?? "") : `${end ?? "The run was lost"} on ${place}.`;
    shipment.lacking = [];
    if (again?.why === "base") shipment.base = carrier.held = undefined;
    else if (again?.why === "changed") Object.assign(shipment, await look());
    else if (again?.why === "interpreter") shipment.progress = again.progress;
    else if (again) {
      // The target says what it wants, but gets nothing that is not in the bundle.
      if (again.paths.some((file) => shipment.bundle.manifest.get(file)?.kind !== "file"))
        throw damaged("it asked for an unknown file");
      shipment.lacking = again.paths;
      if (disk !== undefined) shipment.base = shipment.current;
    } else {
      if (!witness.collected)
        throw new FerryError(
          "target",
          `${cause} No test had begun. Run again.`,
          { step: "again" },
          { step: "checkTarget" },
        );
      const victims = witness.blame(`${cause} This test was the last one known to be running.`);
      for (const victim of victims) witness.see(victim);
      yield* victims;
      const lost = work.job.coverage ? " What coverage it had measured is lost." : "";
      if (lost || !victims.length)
        yield { type: "problem", message: cause + lost, fatal: !victims.length && !witness.left };
      if (witness.left === 0) {
        yield { type: "finished", status: "done" };
        return;
      }
      shipment.progress = witness.progress();
    }
    fruitless = witness.results > results ? 0 : fruitless + 1;
    if (fruitless === mostFruitless) throw new FerryError("target", `${cause} Ferry gave up after ${fruitless} tries.`);
  }
}

/**
 * `Target.execute` for any carrier. Wheels that the target asks for come back as `work.wheels`, in another call. That
 * would start the tests anew, so a disk that loses its wheels in mid-run is supplied in here, through `frontend`.
 */
export async function* executeOrders(
  carrier: Carrier,
  work: Work,
  signal: AbortSignal,
  frontend?: Frontend,
): AsyncGenerator<RunEvent> {
  const course: Course = { witness: new Witness() };
  const orders = { execute: (next: Work) => giveOrders(carrier, next, course, signal) };
  let events = orders.execute(work);
  for (let suppliedAt = -1; ; suppliedAt = course.witness.results) {
    let supplier: Frontend | undefined;
    for await (const event of events) {
      const { collected, results } = course.witness;
      if (frontend && event.type === "finished" && event.wanted && collected && results > suppliedAt)
        supplier = frontend;
      else yield event;
    }
    if (!supplier) return;
    events = executeWithWheels(orders, work, supplier, signal);
  }
}
