// What one module says by itself, as plain data. Nothing here looks at another file or knows pytest's config.
import type { Call, Expression, Position } from "./expression";
import type { Mention } from "./mentions";
import type { Outline } from "./parser";

/** Its position is that of its name. */
interface Definition extends Position {
  name: string;
  firstLine: number;
  lastLine: number;
  decorators: Expression[];
}

export interface FunctionFacts extends Definition {
  kind: "function";
  /** Those that can be passed by name and have no default, `self` included. */
  parameters: ({ name: string } & Position)[];
  doc: string;
}

export interface ClassFacts extends Definition {
  kind: "class";
  bases: Expression[];
  metaclass?: Expression;
  scope: Scope;
}

/** `module` is dotted, with a leading dot for each level of a relative import. */
export type Binding =
  | FunctionFacts
  | ClassFacts
  | { kind: "import"; line: number; module: string; member?: string }
  | { kind: "value"; line: number; value: Expression }
  | { kind: "deleted"; line: number };

/** Every binding of each name, in source order. `f.__test__ = False` binds the name `f.__test__`. */
export type Scope = Map<string, Binding[]>;

export interface StarImport {
  line: number;
  /** For `%run`, the text after it. */
  module: string;
  /** `%run` brings every name, and the notebook that it runs sees those of its caller. */
  run?: "always" | "maybe";
}

export interface ModuleFacts {
  scope: Scope;
  starImports: StarImport[];
  /** Only a notebook has them. */
  cells?: { first: number }[];
  usedNames?: Set<string>;
  /** Calls of `addoption`, `addini` and `parametrize` inside functions. */
  hookCalls: { method: string; line: number; call: Call }[];
  /** It skips itself at import, whatever the machine. */
  skipped: boolean;
  /** It may mark single cases or add marks in a hook, so a mark that is not seen may still be there. */
  hidesMarks: boolean;
  /** It may make fixtures or load plugins as it runs. */
  hidesFixtures: boolean;
  mentions: Mention[];
  fault?: Outline["fault"];
}

export function emptyFacts(fault?: ModuleFacts["fault"]): ModuleFacts {
  return {
    scope: new Map(),
    starImports: [],
    hookCalls: [],
    skipped: false,
    hidesMarks: false,
    hidesFixtures: false,
    mentions: [],
    fault,
  };
}
