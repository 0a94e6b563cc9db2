// Splits Python source into logical lines. An open bracket or quote spoils one statement, not the rest of the file.

export interface Statement {
  /** Counts from 0, as `lastRow` does. */
  row: number;
  lastRow: number;
  indent: number;
  /** The white space before it. */
  margin: string;
  /** Without a closing comment. */
  code: string;
  fault?: string;
}

const [tab, newline, formFeed, space] = [9, 10, 12, 32];
const [hash, backslash, doubleQuote, singleQuote] = [35, 92, 34, 39];
const definition = /([ \t]*)(?:(def |class |async def )|@\w)/y;
const openTripleQuote = "a triple-quoted string is never closed";

/** Python's own limits. */
const [maxBrackets, maxIndents] = [200, 100];
const tooManyBrackets = `brackets are nested over ${maxBrackets} deep`;

/** The first statement that Python would refuse for its depth. */
export function tooDeep(statements: Statement[]): { line: number; message: string } | undefined {
  const indents: number[] = [];
  for (const { row, indent, fault } of statements) {
    if (fault === tooManyBrackets) return { line: row + 1, message: fault };
    while ((indents.at(-1) ?? -1) >= indent) indents.pop();
    if (indents.push(indent) > maxIndents) return { line: row + 1, message: `blocks are nested ${maxIndents} deep` };
  }
  return undefined;
}

/** `text` has `\n` line ends. */
export function splitStatements(text: string): Statement[] {
  const statements = scan(text, false);
  // A half-typed docstring pairs up with the next one, and only the last is left open. Look again for the first.
  return statements.some((statement) => statement.fault === openTripleQuote) ? scan(text, true) : statements;
}

function endOfLine(text: string, from: number): number {
  const found = text.indexOf("\n", from);
  return found < 0 ? text.length : found;
}

/** The offset after the closing quote, or -1. */
function endOfString(text: string, from: number, quote: number, triple: boolean): number {
  for (let index = from + (triple ? 3 : 1); index < text.length; index++) {
    const char = text.charCodeAt(index);
    if (char === backslash) index++;
    else if (char === newline && !triple) return -1;
    else if (char === quote) {
      if (!triple) return index + 1;
      if (text.charCodeAt(index + 1) === quote && text.charCodeAt(index + 2) === quote) return index + 3;
    }
  }
  return -1;
}

/** An `@` that is indented past `margin` may be an operator. */
function startsDefinition(text: string, lineStart: number, margin: number): boolean {
  definition.lastIndex = lineStart;
  const [found, indent = "", keyword] = definition.exec(text) ?? [];
  return found !== undefined && (keyword !== undefined || indent.length <= margin);
}

function scan(text: string, wary: boolean): Statement[] {
  const statements: Statement[] = [];
  let row = 0;
  for (let index = 0; index < text.length; index++, row++) {
    const lineStart = index;
    let indent = 0;
    for (let char; (char = text.charCodeAt(index)) === space || char === tab || char === formFeed; index++) {
      indent = char === space ? indent + 1 : char === tab ? (indent | 7) + 1 : 0;
    }
    const [start, firstRow] = [index, row];
    let [end, lastRow, depth] = [index, row, 0];
    let fault: string | undefined;
    for (; index < text.length; index++) {
      const char = text.charCodeAt(index);
      if (char === newline) {
        if (depth === 0 || startsDefinition(text, index + 1, start - lineStart)) break;
        row++;
      } else if (char === hash) index = endOfLine(text, index) - 1;
      else if (char === backslash && text.charCodeAt(index + 1) === newline) {
        if (startsDefinition(text, index + 2, start - lineStart)) fault ??= "a backslash continues into a definition";
        else [index, row] = [index + 1, row + 1];
      } else if (char > space) {
        if (char === doubleQuote || char === singleQuote) {
          const triple = text.charCodeAt(index + 1) === char && text.charCodeAt(index + 2) === char;
          let close = endOfString(text, index, char, triple);
          if (close < 0 || (wary && triple && holdsDefinition(text.slice(index, close), start - lineStart))) {
            fault ??= triple ? openTripleQuote : "a string is never closed";
            close = endOfLine(text, index);
          }
          for (; index < close - 1; index++) if (text.charCodeAt(index) === newline) row++;
        } else if (char === 40 || char === 91 || char === 123) {
          if (++depth > maxBrackets) fault = tooManyBrackets;
        } else if (char === 41 || char === 93 || char === 125) {
          if (depth > 0) depth--;
          else fault ??= "a bracket is closed but never opened";
        }
        end = index + 1;
        lastRow = row;
      }
    }
    if (depth > 0) fault ??= "a bracket is never closed";
    if (end === start) continue;
    const [margin, code] = [text.slice(lineStart, start), text.slice(start, end)];
    statements.push({ row: firstRow, lastRow, indent, margin, code, fault });
  }
  return statements;
}

function holdsDefinition(string: string, margin: number): boolean {
  return new RegExp(`\\n[ \\t]{0,${Math.max(0, margin - 1)}}(def|class|async def) `).test(string);
}
