import { expect, test } from "vitest";
import { History, type Verdict } from "../../../src/editor/results/history";
import { summarise } from "../../../src/editor/results/summary";

function historyOf(...verdicts: [string, Partial<Verdict>][]): History {
  const history = new History();
  const usual: Verdict = { outcome: "passed", target: "local", duration: 0.012, notes: [], startedAt: 10 };
  for (const [id, verdict] of verdicts) history.record(id, { ...usual, ...verdict });
  return history;
}
const line = (history: History, ...ids: string[]) =>
  summarise(
    ids.map((id) => ({ id, name: id })),
    history,
  );

test("gives outcome, reason, notes, duration and target", () => {
  const history = historyOf(["a", { outcome: "xfailed", reason: "bug 7", notes: ["1 warning"] }]);
  expect(line(history, "a")?.text).toBe("○ xfailed: bug 7 · 1 warning · 12 ms · local");
  expect(line(history, "b")).toBeUndefined();
});

test("says when targets disagree about the same code, and only then", () => {
  const history = historyOf(["a", {}], ["a", { outcome: "failed", target: "gpu", startedAt: 20 }]);
  expect(line(history, "a")).toMatchObject({ text: "✗ failed · 12 ms · gpu · but passed on local", tone: "disagree" });
  history.changedAt = 15;
  expect(line(history, "a")).toMatchObject({ text: "✗ failed · 12 ms · gpu", tone: "failed" });
  history.changedAt = 25;
  expect(line(history, "a")?.tone).toBe("outdated");
});

test("a function is not green while one of its cases has no outcome", () => {
  const history = historyOf(["a[1]", {}], ["a[2]", {}]);
  expect(line(history, "a[1]", "a[2]")).toMatchObject({ text: "✓ 2 passed · 24 ms · local", tone: "passed" });
  expect(line(history, "a[1]", "a[3]")).toMatchObject({
    text: "○ 1 passed, 1 not run · 12 ms · local",
    tone: "neutral",
  });
});

test("makes room for the editor's own message on the line, and does not repeat it", () => {
  const history = historyOf(["a", { outcome: "not run", reason: "Stopped." }]);
  expect(line(history, "a")).toMatchObject({ text: "○ not run: Stopped. · local", after: 0 });
  history.badges.set("a", "Not run: Stopped.");
  expect(line(history, "a")).toMatchObject({ text: "○ not run · local", after: 17 });
});
