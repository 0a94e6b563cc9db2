// Makes one run's updates from the events of its shards.
import { FerryError } from "../../protocol/error";
import type { FileCoverage, Finished, RunEvent, ShardView } from "../../protocol/events";
import { damaged } from "../../protocol/frames";
import { count, runStopped } from "../../protocol/words";
import { addCoverage } from "../coverage";
import { outputKeeper } from "../keptOutput";
import { localise, pathRewriter } from "../localise";
import { Tally } from "../tally";
import type { Collection, RunUpdate } from "../updates";
import { append, Census, type Findings, type News } from "./census";

/** How many shards, from the first, describe all tests. src/agent/ferry_agent/shards/share.py has the same number. */
const witnesses = 3;
const outputLimit = 20_000_000;
const longestLine = 10_000;
const neverListed = "Some tests were never listed, so run them all again.";

type Ending = Pick<Finished, "status" | "message">;

interface Shard {
  number: number;
  /** Names it in messages. */
  name: string;
  rewrite: (text: string) => string;
  /** Until it has collected. */
  findings: Findings | undefined;
  view?: ShardView | undefined;
  /** The start of a line of output. */
  line: string;
  end?: Ending;
}

function isLost({ status }: Ending): boolean {
  return status === "target" || status === "usage";
}

/** Another Ferry, or the scheduler, can stop a shard while this one follows the run. */
function isCutShort(end: Ending | undefined): boolean {
  return end !== undefined && (isLost(end) || end.status === "stopped");
}

function nothingFound(shard: number): Findings {
  const lists = { errors: [], planned: [], unmatched: [] };
  return { shard, files: new Map(), skipped: new Map(), roster: new Map(), view: undefined, ...lists };
}

export class Merge {
  private readonly shards: Shard[];
  private readonly census = new Census();
  private readonly tally = new Tally();
  private readonly keep = outputKeeper();
  private readonly said = new Set<string>();
  /** Events that wait for a witness, since the first `collected` should list the whole run. */
  private held: [Shard, RunEvent][] | undefined = [];
  private first: Shard | undefined;
  private phase = "";
  private room = outputLimit;

  constructor(
    total: number,
    private readonly blank: Collection,
    private readonly localRoot: string,
    private readonly coverage: Map<string, FileCoverage>,
    private readonly signal: AbortSignal,
  ) {
    this.shards = Array.from({ length: total }, (_, number) => ({
      number,
      name: `shard ${number + 1} of ${total}`,
      rewrite: (text) => text,
      findings: nothingFound(number),
      line: "",
    }));
  }

  *take(number: number, sent: RunEvent): Generator<RunUpdate> {
    const shard = this.shards[number];
    if (!shard) throw damaged(`an event names shard ${number + 1} of ${this.shards.length}`);
    const event = localise(sent, shard.rewrite);
    const { findings } = shard;
    switch (event.type) {
      case "started":
        shard.rewrite = pathRewriter(event.root, this.localRoot);
        shard.name = `shard ${number + 1} of ${this.shards.length}${event.place ? ` on ${event.place}` : ""}`;
        // The shards of a job that lacked wheels end, and then start again. One that has collected only resumes.
        if (findings && !this.held?.some(([one, { type }]) => one === shard && type === "collected"))
          Object.assign(shard, { findings: nothingFound(number), end: undefined });
        yield* this.enter("collecting");
        break;
      case "phase":
        yield* this.enter(event.text);
        break;
      case "link":
        if (this.isNew(event.url)) yield { type: "link", url: event.url };
        break;
      case "problem":
        if (this.isNew(event.message)) yield { type: "problem", message: event.message, fatal: event.fatal };
        break;
      case "output":
        yield* this.print(shard, event.text);
        break;
      case "nodes":
        for (const node of event.nodes) if (findings) append(findings.files, event.file, node);
        break;
      case "collectionError":
        findings?.errors.push(event.error);
        break;
      case "fileSkipped":
        findings?.skipped.set(event.file, event.reason);
        break;
      case "planned":
        for (const id of event.ids) findings?.planned.push(id);
        break;
      case "roster":
        for (const [at, id] of event.ids.entries()) if (findings) append(findings.roster, event.owners[at] ?? -1, id);
        break;
      case "coverage":
        addCoverage(this.coverage, event.coverage);
        break;
      case "shardEnded":
        if (shard.line) yield* this.print(shard, "\n");
        shard.end = event;
        yield* this.inTurn(shard, event);
        break;
      default:
        yield* this.inTurn(shard, event);
    }
  }

  get progress(): RunUpdate {
    const ends = this.shards.flatMap(({ end }) => end ?? []);
    const lost = ends.filter(isLost).length;
    return { type: "shards", count: this.shards.length, done: ends.length - lost, lost };
  }

  /** Ends every test that has no outcome. `rest` is the end of the shards that have had none. */
  *finish(rest: Ending): Generator<RunUpdate, FerryError | undefined> {
    for (const shard of this.shards) shard.end ??= rest;
    yield* this.release();
    if (!this.first) return undefined;
    for (const { witness, owner, news } of this.census.overlooked()) {
      yield* this.tell(news);
      const [seer, shard] = [this.shards[witness], this.shards[owner]];
      if (seer && shard?.view) yield* this.lack(news.lacking, seer, shard);
    }
    for (const shard of this.shards) yield* this.close(shard);
    const ids = this.tally.left();
    if (ids.length) yield { type: "notRun", ids, reason: "No shard ran it." };
    if (this.signal.aborted) return undefined;
    yield* this.compare();
    const lost = this.shards.filter(({ end }) => end && isLost(end));
    const [one] = lost;
    const unknown = !this.first.view?.witness && this.shards.some(({ view, end }) => !view && isCutShort(end));
    if (!one) {
      if (unknown) yield { type: "problem", message: `${runStopped} ${neverListed}`, fatal: true };
      return undefined;
    }
    const others = lost.length > 1 ? `\n${count(lost.length - 1, "other shard")} did not finish either.` : "";
    const next = unknown ? neverListed : "Run the unfinished tests again.";
    return new FerryError("target", `${this.reasonOf(one)}${others}\n${next}`, { step: "again" }, { targetKey: "" });
  }

  /** Every shard goes through the same phases. Once tests run, those of the latecomers are no news. */
  private *enter(text: string): Generator<RunUpdate> {
    if (!this.first && text !== this.phase) yield { type: "phase", text };
    this.phase = text;
  }

  private *inTurn(shard: Shard, event: RunEvent): Generator<RunUpdate> {
    if (!this.held) {
      yield* this.apply(shard, event);
      return;
    }
    const isWitness = event.type === "collected" && event.view?.witness;
    if (isWitness) this.held.unshift([shard, event]);
    else this.held.push([shard, event]);
    const isHopeless = (): boolean => this.shards.slice(0, witnesses).every(({ end }) => end);
    if (isWitness || (event.type === "result" && isHopeless())) yield* this.release();
  }

  private *release(): Generator<RunUpdate> {
    const held = this.held ?? [];
    this.held = undefined;
    for (const [shard, event] of held) yield* this.apply(shard, event);
  }

  private *apply(shard: Shard, event: RunEvent): Generator<RunUpdate> {
    if (event.type === "began") {
      if (this.tally.awaits(event.id)) yield { type: "began", id: event.id };
    } else if (event.type === "result") {
      const update = this.tally.take(event.result, this.keep);
      if (update) yield update;
    } else if (event.type === "collected" && shard.findings) {
      const found = { ...shard.findings, unmatched: event.unmatched, view: event.view };
      Object.assign(shard, { findings: undefined, view: event.view });
      yield* this.collect(shard, found);
    } else if (event.type === "shardEnded" && shard.end === event && !shard.findings) yield* this.close(shard);
  }

  private *collect(shard: Shard, found: Findings): Generator<RunUpdate> {
    const news = this.census.add(found);
    yield* this.tell(news, !this.first && found.view?.witness);
    this.first ??= shard;
    // A custom collector can give several tests one id, which the census counts once.
    const once = new Set<string>();
    for (const id of found.planned) {
      if (once.has(id)) this.tally.plan(id);
      once.add(id);
    }
    yield* this.lack(news.lacking, this.first, shard);
    if (news.doubled.length === 0) return;
    const message = `Another shard took ${news.doubled[0] ?? ""} for its own as well as ${shard.name}, so one result is not shown. Give the test an id that is the same in every process.`;
    yield { type: "problem", message, fatal: true };
  }

  private *tell(
    { files, errors, skipped, planned, unmatched, withdrawn }: News,
    isWhole = false,
  ): Generator<RunUpdate> {
    for (const id of withdrawn) this.tally.drop(id);
    for (const id of planned) this.tally.plan(id);
    const collection = { ...this.blank, files, errors, skipped };
    if (isWhole) yield { type: "collected", collection, planned, unmatched };
    else if (planned.length + errors.length + skipped.size + unmatched.length + withdrawn.length > 0)
      yield { type: "collected", collection: { ...collection, scope: undefined }, planned, unmatched, withdrawn };
  }

  private *lack(lacking: string[], seer: Shard, owner: Shard): Generator<RunUpdate> {
    const ids = lacking.filter((id) => this.tally.drop(id));
    const reason = `It belongs to ${owner.name}, which did not collect it, though ${seer.name} did.`;
    if (ids.length) yield { type: "notRun", ids, reason, shard: owner.number };
  }

  private *close(shard: Shard): Generator<RunUpdate> {
    const ids = (this.census.shares.get(shard.number) ?? []).filter((id) => this.tally.drop(id));
    const reason = this.reasonOf(shard);
    if (ids.length) yield { type: "notRun", ids, reason, shard: shard.number };
    if (!shard.findings || this.signal.aborted || !isCutShort(shard.end)) return;
    const notebooks = (this.first?.view?.unopened ?? []).filter(([, owner]) => owner === shard.number);
    const errors = notebooks.map(([file]) => ({ file, message: `This notebook was not run. ${reason}` }));
    yield* this.tell({ ...nothingFound(shard.number), errors, withdrawn: [], lacking: [], doubled: [] });
  }

  private reasonOf({ name, end }: Shard): string {
    if (this.signal.aborted) return runStopped;
    if (end && isLost(end)) return `Ferry lost ${name}. ${end.message ?? "It gave no reason."}`;
    return end?.message ?? (end?.status === "stopped" ? runStopped : "pytest gave it no outcome.");
  }

  /** What a witness saw has been accounted for, test by test. Of any other shard's view there is only a digest. */
  private *compare(): Generator<RunUpdate> {
    const { first } = this;
    const differing = this.shards.filter(({ view }) => view && view.digest !== first?.view?.digest);
    const known = new Set(this.shards.flatMap(({ view }) => (view?.witness ? view.digest : [])));
    const unexplained = differing.find(({ view }) => view && !known.has(view.digest));
    const other = unexplained ?? differing[0];
    if (!first || !other) return;
    const doubt = unexplained ? `, so a test that only ${other.name} found may not have run` : "";
    const message = `The tests that ${first.name} and ${other.name} collected differ${doubt}. Give all shards the same packages and environment.`;
    yield { type: "problem", message, fatal: unexplained !== undefined };
  }

  /** Whole lines, each with its shard's number, so that the sessions' output can be told apart. */
  private *print(shard: Shard, text: string): Generator<RunUpdate> {
    if (this.room <= 0) return;
    const lines = (shard.line + text).split("\n");
    shard.line = (lines.at(-1)?.length ?? 0) > longestLine ? "" : (lines.pop() ?? "");
    if (lines.length) yield { type: "output", text: lines.map((line) => `[${shard.number + 1}] ${line}\n`).join("") };
    if ((this.room -= text.length) > 0) return;
    const message = `Output was cut off at Ferry's limit of ${outputLimit.toLocaleString("en")} characters a sharded run.`;
    yield { type: "problem", message, fatal: false };
  }

  private isNew(text: string): boolean {
    return this.said.size < this.said.add(text).size;
  }
}
