// Each comparison gives a figure, whether it is good enough, and the differences.
import { isDeepStrictEqual } from "node:util";

function share(total, differences) {
  const agreed = total - differences.length;
  return { fraction: agreed / total, figure: `${agreed}/${total}`, differences };
}

/** Ids, outcomes and the files that failed to collect must all be the same. */
export function compareRun(pytest, ferry) {
  const ours = new Map(ferry.results.map(({ id, outcome }) => [id, outcome]));
  const ids = new Set([...Object.keys(pytest.outcomes), ...ours.keys()]);
  const differences = [...ids]
    .filter((id) => pytest.outcomes[id] !== ours.get(id))
    .map((id) => `${id}: pytest ${pytest.outcomes[id] ?? "has none"}, Ferry ${ours.get(id) ?? "has none"}`);
  const { figure } = share(ids.size, differences);
  if (ours.size < ferry.results.length) differences.push(`${ferry.results.length - ours.size} results came twice`);
  const broken = [pytest.errors, ferry.errors.map(({ file }) => file)].map((files) => [...new Set(files)].sort());
  if (!isDeepStrictEqual(...broken)) differences.push(`collection errors: pytest [${broken[0]}], Ferry [${broken[1]}]`);
  return { ok: ids.size > 0 && differences.length === 0, figure, differences };
}

/** `ferry discover` must list the ids that pytest selects, and the same broken files. */
export function compareCollection({ ids, errors }, ferry) {
  return compareRun(
    { outcomes: Object.fromEntries(ids.map((id) => [id, "lists it"])), errors },
    { results: ferry.tests.map(({ id }) => ({ id, outcome: "lists it" })), errors: ferry.errors },
  );
}

/** Parsing must find 99% of the functions that pytest collects, and 99% of what it lists must be collected. */
export function compareDiscovery(pytest, parsed, collected) {
  const functionOf = (id) => pytest.functions[id] ?? id;
  const real = new Set(Object.values(pytest.functions));
  const listed = new Map(parsed.tests.map((test) => [functionOf(test.id), test]));
  const recall = share(
    real.size,
    [...real].filter((id) => !listed.has(id)),
  );
  const precision = share(
    listed.size,
    [...listed.keys()].filter((id) => !real.has(id)),
  );

  const inBoth = new Set(collected.tests.map(({ id }) => functionOf(id)).filter((id) => listed.has(id)));
  const disagreements = new Map();
  for (const { id, fixtures } of collected.tests) {
    const guess = listed.get(functionOf(id))?.fixtures;
    if (!inBoth.has(functionOf(id)) || isDeepStrictEqual(guess, fixtures)) continue;
    disagreements.set(functionOf(id), `${id}: parsed ${JSON.stringify(guess)}, collected ${JSON.stringify(fixtures)}`);
  }
  const judge = (result) => ({ ...result, ok: result.fraction >= 0.99 });
  return {
    recall: judge(recall),
    precision: judge(precision),
    fixtures: judge(share(inBoth.size, [...disagreements.values()])),
  };
}
