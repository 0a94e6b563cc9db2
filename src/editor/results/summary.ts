// The words at the end of a test's line.
import { formatDuration } from "../../protocol/words";
import { shorten } from "../plainText";
import type { History, Verdict } from "./history";

export type Tone = "passed" | "failed" | "neutral" | "disagree" | "outdated";

export interface Summary {
  text: string;
  tone: Tone;
  /** Plain lines for the hover. */
  details: string[];
  /** The length of the editor's own message on that line, which the words must follow. */
  after: number;
}

const worstFirst = ["errored", "failed", "not run", "xpassed", "passed", "xfailed", "skipped"] as const;
const signs = { errored: "✗", failed: "✗", "not run": "○", xpassed: "!", passed: "✓", xfailed: "○", skipped: "○" };
const maxDetails = 12;
const maxReason = 60;

/** Sums up the tests that share a line: one test, or a function's cases. Undefined when none has run. */
export function summarise(tests: readonly { id: string; name: string }[], history: History): Summary | undefined {
  const known = tests.flatMap(({ id, name }) => {
    const [last, ...others] = history.of(id);
    return last ? [{ id, name, last, others }] : [];
  });
  known.sort((a, b) => worstFirst.indexOf(a.last.outcome) - worstFirst.indexOf(b.last.outcome));
  const worst = known[0]?.last;
  if (!worst) return undefined;

  const lasts = known.map(({ last }) => last);
  // Runs of different code may differ for that reason alone, so only current verdicts can disagree.
  const dissent = known.flatMap(({ id, last, others }) =>
    others.filter((it) => history.isCurrent(id, it) && disagree(last, it)),
  );
  const untried = tests.length - known.length;
  const ran = lasts.filter(({ outcome }) => outcome !== "not run");

  const sign = untried > 0 && worst.outcome === "passed" ? "○" : signs[worst.outcome];
  const after = known.reduce((most, { id }) => Math.max(most, history.badges.get(id)?.length ?? 0), 0);
  const alone = after > 0 ? worst.outcome : outcomeWithReason(worst);
  const parts = [`${sign} ${tests.length === 1 ? alone : tally(lasts, untried)}`];
  if (tests.length === 1) parts.push(...worst.notes);
  if (ran.length > 0) parts.push(formatDuration(ran.reduce((sum, { duration }) => sum + duration, 0)));
  parts.push(distinct(lasts.map(({ target }) => target)));
  if (dissent.length > 0) parts.push(`but ${distinct(dissent.map((it) => `${it.outcome} on ${it.target}`))}`);
  const outdated = known.some(({ id, last }) => !history.isCurrent(id, last));
  if (outdated) parts.push("outdated");

  const details = known.slice(0, maxDetails).flatMap(({ id, name, last, others }) =>
    [last, ...others].map((verdict) => {
      const reason = verdict.reason ? `: ${verdict.reason}` : "";
      const age = history.isCurrent(id, verdict) ? "" : " (before the code changed)";
      return `${name} ${verdict.outcome} on ${verdict.target}${age}${reason}`;
    }),
  );
  if (known.length > maxDetails) details.push(`and ${known.length - maxDetails} more`);
  const tone = outdated ? "outdated" : dissent.length > 0 ? "disagree" : toneOf(sign);
  return { text: parts.join(" · "), tone, details, after };
}

function toneOf(sign: string): Tone {
  return sign === signs.passed ? "passed" : sign === signs.failed ? "failed" : "neutral";
}

function disagree(a: Verdict, b: Verdict): boolean {
  const ranTogether = a.startedAt === b.startedAt;
  return a.outcome !== b.outcome && (ranTogether || (a.outcome !== "not run" && b.outcome !== "not run"));
}

/** The editor shows a failure's message itself, on the failing line. */
function outcomeWithReason({ outcome, reason }: Verdict): string {
  if (!reason || outcome === "failed" || outcome === "errored") return outcome;
  return `${outcome}: ${shorten(reason, maxReason)}`;
}

function tally(verdicts: Verdict[], untried: number): string {
  const counts = new Map<string, number>();
  for (const { outcome } of verdicts) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  if (untried > 0) counts.set("not run", (counts.get("not run") ?? 0) + untried);
  return [...counts].map(([outcome, amount]) => `${amount} ${outcome}`).join(", ");
}

function distinct(words: string[]): string {
  return [...new Set(words)].join(", ");
}
