/** Undefined is "cannot tell". */
export type Verdict = boolean | undefined;

/** Evaluates pytest's `-m` expression. One that is empty or malformed rules nothing out. */
export function matchesMarks(expression: string, has: (mark: string) => Verdict): Verdict {
  const tokens = expression.match(/(?!(?:not|and|or)\()[^\s()]+\([^()]*=[^()]*\)|[()]|[^\s()]+/g) ?? [];
  let next = 0;
  const accept = (token: string): boolean => tokens[next] === token && ++next > 0;
  const chain = (word: string, decisive: boolean, operand: () => Verdict): Verdict => {
    const verdicts = [operand()];
    while (accept(word)) verdicts.push(operand());
    if (verdicts.includes(decisive)) return decisive;
    return verdicts.includes(undefined) ? undefined : !decisive;
  };
  const either = (): Verdict => chain("or", true, () => chain("and", false, single));
  const single = (): Verdict => {
    if (accept("not")) {
      const verdict = single();
      return verdict === undefined ? undefined : !verdict;
    }
    if (accept("(")) {
      const verdict = either();
      return accept(")") ? verdict : undefined;
    }
    const [mark, keywords] = tokens[next++]?.split("(") ?? [];
    const verdict = mark === undefined ? undefined : has(mark);
    return verdict && keywords !== undefined ? undefined : verdict;
  };
  const verdict = either();
  return next === tokens.length ? verdict : undefined;
}
