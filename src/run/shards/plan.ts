// Deals files to shards so that they take about equally long. A file is split only where that pays.
import type { ShardPlan } from "../../protocol/job";

/** A test, or a function whose cases must stay together. */
export interface Piece {
  id: string;
  /** The function that it is a parameter case of. */
  function?: string | undefined;
  seconds: number;
}

export interface Load {
  file: string;
  seconds: number;
  /** Into how many parts it can be split. A notebook has one. */
  parts: number;
  /** Empty when `seconds` is a guess. */
  pieces: Piece[];
}

/** How far a shard may exceed an even share before a file is split, as a factor and in seconds. */
const tolerance = 1.1;
const slack = 0.25;
/** A guess is rough, so it has to be further out. */
const toleranceOfGuess = 1.25;

function lightestFirst(totals: number[]): number[] {
  return [...totals.keys()].sort((a, b) => (totals[a] ?? 0) - (totals[b] ?? 0));
}

function lightest(totals: number[]): number {
  return totals.indexOf(Math.min(...totals));
}

function add(totals: number[], shard: number, seconds: number): void {
  totals[shard] = (totals[shard] ?? 0) + seconds;
}

/** Fills one shard after another, so that few of them set up the module's fixtures. */
function deal(pieces: Piece[], totals: number[], even: number): Map<Piece, number> {
  const owners = new Map<Piece, number>();
  const isLong = ({ seconds }: Piece): boolean => seconds > even * (tolerance - 1);
  for (const piece of pieces.filter(isLong).sort((a, b) => b.seconds - a.seconds)) {
    const owner = lightest(totals);
    owners.set(piece, owner);
    add(totals, owner, piece.seconds);
  }
  let shard = lightest(totals);
  for (const piece of pieces.filter((one) => !isLong(one))) {
    if ((totals[shard] ?? 0) + piece.seconds / 2 > even) shard = lightest(totals);
    owners.set(piece, shard);
    add(totals, shard, piece.seconds);
  }
  return owners;
}

/** A function whose cases all have one owner is named once, which gives that owner its new cases too. */
function name(owners: Map<Piece, number>, tests: Map<string, number>): void {
  const byFunction = new Map<string | undefined, Set<number>>();
  for (const [piece, shard] of owners)
    byFunction.set(piece.function, (byFunction.get(piece.function) ?? new Set<number>()).add(shard));
  for (const [piece, shard] of owners)
    tests.set(byFunction.get(piece.function)?.size === 1 ? (piece.function ?? piece.id) : piece.id, shard);
}

/** The agent deals the tests of a file without a record in turn, so its shards get equal parts. */
function share({ seconds, parts }: Load, totals: number[], even: number): number[] {
  const order = lightestFirst(totals).slice(0, parts);
  const enough = order.findIndex((shard, at) => (totals[shard] ?? 0) + seconds / (at + 1) <= even * tolerance);
  const sharers = enough < 0 ? order : order.slice(0, enough + 1);
  for (const shard of sharers) add(totals, shard, seconds / sharers.length);
  return sharers;
}

/** Shards without any file come last. */
export function planShards(loads: Load[], count: number): ShardPlan {
  const even = loads.reduce((sum, { seconds }) => sum + seconds, 0) / count;
  const totals = new Array<number>(count).fill(0);
  const files = new Map<string, number[]>();
  const tests = new Map<string, number>();
  const toSplit: Load[] = [];
  for (const load of [...loads].sort((a, b) => b.seconds - a.seconds || (a.file < b.file ? -1 : 1))) {
    const shard = lightest(totals);
    const isRecorded = load.pieces.length > 0;
    const overflows = isRecorded && (totals[shard] ?? 0) + load.seconds > even * tolerance + slack;
    const isLarge = load.seconds > even * toleranceOfGuess && (!isRecorded || loads.length < count);
    if (load.parts > 1 && (overflows || isLarge)) toSplit.push(load);
    else {
      files.set(load.file, [shard]);
      add(totals, shard, load.seconds);
    }
  }
  for (const load of toSplit) {
    const owners = deal(load.pieces, totals, even);
    const sharers = owners.size ? [...new Set(owners.values())] : share(load, totals, even);
    files.set(load.file, sharers);
    if (sharers.length > 1) name(owners, tests);
  }
  return { files: Object.fromEntries(files), tests: Object.fromEntries(tests) };
}
