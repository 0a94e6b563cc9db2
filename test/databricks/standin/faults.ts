import { type Call, Refusal } from "./http";

const refusals = {
  rateLimit: (seconds = 1) =>
    new Refusal(429, "REQUEST_LIMIT_EXCEEDED", "Too many requests.", { "retry-after": String(seconds) }),
  unavailable: () => new Refusal(503, "TEMPORARILY_UNAVAILABLE", "The service is temporarily unavailable."),
  serverError: () => new Refusal(500, "INTERNAL_ERROR", "Unknown ExecutionStatus RunningInBackground"),
  forbidden: () => new Refusal(403, "PERMISSION_DENIED", "You do not have permission to perform this action."),
};

export interface Fault {
  /** A part of the path, such as "commands/execute", or a test of the whole call. */
  on: string | ((call: Call) => boolean);
  /** 429, 503, 500, 403, a closed connection, or a refusal of the test's own. */
  with: keyof typeof refusals | "drop" | Refusal;
  /** The work is done first, and only the reply is spoilt. */
  afterWork?: boolean;
  /** How many calls it hits; 1 by default. It counts down, so 0 shows that the fault was met. */
  times?: number;
  /** How many matching calls pass first. */
  skip?: number;
  retryAfter?: number;
}

export function matches(call: Call, on: Fault["on"]): boolean {
  return typeof on === "string" ? call.path.includes(on) : on(call);
}

/** The first fault that is due for this call, which uses it up once. */
export function takeFault(faults: Fault[], call: Call): Fault | undefined {
  for (const fault of faults) {
    if (fault.times === 0 || !matches(call, fault.on)) continue;
    if (fault.skip) {
      fault.skip--;
      continue;
    }
    fault.times = (fault.times ?? 1) - 1;
    return fault;
  }
  return undefined;
}

/** Nothing for a dropped connection. */
export function refusalOf(fault: Fault): Refusal | undefined {
  if (fault.with === "drop") return undefined;
  return fault.with instanceof Refusal ? fault.with : refusals[fault.with](fault.retryAfter);
}
