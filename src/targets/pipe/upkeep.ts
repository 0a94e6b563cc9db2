// Checking and cleaning a target. Each takes a new connection: a kept one says nothing of whether the next will work.
import type { z } from "zod";
import { FerryError, messageOf } from "../../protocol/error";
import { damaged } from "../../protocol/frames";
import { type Cleaned, cleaned, facts, type Request } from "../../protocol/requests";
import { failed, passed, stepsFrom } from "../steps";
import type { Frontend, Needs, Step } from "../target";
import { Connection } from "./connection";
import type { Route } from "./pipeTarget";

const diskTrouble = /The disk is full|cannot keep files|cannot use its files/;

export async function ask<Answer>(
  connection: Connection,
  request: Request,
  shape: z.ZodType<Answer>,
  signal: AbortSignal,
): Promise<Answer> {
  const abandon = (): void => connection.kill();
  signal.addEventListener("abort", abandon);
  try {
    signal.throwIfAborted();
    connection.begin();
    await connection.send(request);
    const reply = await connection.receive();
    if (reply.type === "error") throw new FerryError("target", reply.message);
    const parsed = shape.safeParse(reply.type === "answer" ? reply.value : undefined);
    if (!parsed.success) throw damaged("an unknown answer");
    return parsed.data;
  } finally {
    signal.removeEventListener("abort", abandon);
    await connection.close();
  }
}

/** Connecting takes several steps at once. Its error tells how far it came. */
function stepsUpTo(error: unknown, { place, bundle }: Route): Step[] {
  const message = messageOf(error);
  const reached = passed("reach", place);
  if (diskTrouble.test(message)) {
    return [reached, passed("Python", "it starts"), failed("disk", error)];
  }
  if (message.startsWith("Setup line")) return [reached, failed("setup", error)];
  const isPython = bundle !== "far" || /There is no python|Ferry needs 3/i.test(message);
  return isPython ? [reached, failed("Python", error)] : [failed("reach", error)];
}

/** The steps that follow once the agent answers. */
export type Examine = (connection: Connection, needs: Needs, signal: AbortSignal) => AsyncIterable<Step>;

const examineHost: Examine = async function* (connection, needs, signal) {
  yield* stepsFrom(await ask(connection, { type: "check", env: needs.env }, facts, signal), needs);
};

export async function* checkRoute(
  findRoute: () => Promise<Route>,
  needs: Needs,
  frontend: Frontend,
  signal: AbortSignal,
  examine = examineHost,
): AsyncGenerator<Step> {
  let route, connection;
  try {
    route = await findRoute();
    connection = await Connection.open(route, frontend, signal);
  } catch (error) {
    yield* route ? stepsUpTo(error, route) : [failed("Python", error)];
    return;
  }
  try {
    yield passed("reach", route.place);
    yield* examine(connection, needs, signal);
  } catch (error) {
    yield failed(diskTrouble.test(messageOf(error)) ? "disk" : "agent", error);
  } finally {
    await connection.close();
  }
}

export async function cleanRoute(route: Route, frontend: Frontend, signal: AbortSignal): Promise<Cleaned> {
  return ask(await Connection.open(route, frontend, signal), { type: "clean" }, cleaned, signal);
}
