import { realpathSync } from "node:fs";
import path from "node:path";
import { isJupyter, isNotebookFile, isSourceNotebook, jupyterCells, readCells, sourceCells } from "../project/notebook";
import { toProject } from "../project/paths";
import { readDecoded } from "../project/textFile";
import { messageOf } from "../protocol/error";
import { emptyFacts, type ModuleFacts } from "./python/facts";
import type { Parser } from "./python/parser";
import { readFacts, readNotebookFacts } from "./python/reader";

/** The same for every link to a file, also once the file is gone. */
export function realPathOf(file: string): string {
  try {
    return realpathSync.native(file);
  } catch {
    const parent = path.dirname(file);
    return parent === file ? file : path.join(realPathOf(parent), path.basename(file));
  }
}

/** Each file's facts, parsed once, from the editor's unsaved text if there is any. Paths are absolute. */
export class Sources {
  parseCount = 0;
  private readonly realPaths = new Map<string, string>();
  private readonly unsaved = new Map<string, string>();
  private readonly parsed = new Map<string, ModuleFacts>();
  private readonly skimmed = new Map<string, boolean>();

  constructor(private readonly parser: Parser) {}

  identity(file: string): string {
    let real = this.realPaths.get(file);
    if (real === undefined) this.realPaths.set(file, (real = realPathOf(file)));
    return real;
  }

  facts(file: string): ModuleFacts {
    const real = this.identity(file);
    let facts = this.parsed.get(real);
    if (facts) return facts;
    this.parseCount++;
    try {
      facts = this.read(real);
    } catch (error) {
      facts = emptyFacts({ line: 1, message: messageOf(error) });
    }
    this.parsed.set(real, facts);
    return facts;
  }

  isNotebook(file: string): boolean {
    const text = this.unsaved.get(this.identity(file));
    return text === undefined || isJupyter(file) ? isNotebookFile(file) : isSourceNotebook(text);
  }

  /** Whether the text speaks of testing at all. Much cheaper than parsing it. */
  mentionsTests(file: string): boolean {
    const real = this.identity(file);
    let mentions = this.skimmed.get(real);
    if (mentions !== undefined) return mentions;
    try {
      const text = this.text(real);
      mentions = /(?:import|from) +(?:pytest|unittest)|fixture|TestCase|__test__/.test(text);
    } catch {
      mentions = false;
    }
    this.skimmed.set(real, mentions);
    return mentions;
  }

  /** Undefined goes back to what is on disk. */
  setUnsaved(file: string, text: string | undefined): void {
    const real = this.identity(file);
    if (text === undefined) this.unsaved.delete(real);
    else this.unsaved.set(real, text);
    this.forget(file);
  }

  forget(file: string): void {
    this.parsed.delete(this.identity(file));
    this.skimmed.delete(this.identity(file));
  }

  /** For a file, folder or link that came or went. Returns whether anything there had been read. */
  forgetBelow(folder: string): boolean {
    const places = [folder, realPathOf(folder)];
    const isBelow = (file: string): boolean =>
      places.some((place) => file.includes(path.basename(place)) && toProject(place, file) !== undefined);
    const known = [...this.realPaths].filter(([file, real]) => isBelow(file) || isBelow(real));
    for (const [file] of known) {
      this.forget(file);
      this.realPaths.delete(file);
    }
    return known.length > 0;
  }

  private read(real: string): ModuleFacts {
    if (isJupyter(real)) {
      const unsaved = this.unsaved.get(real);
      return readNotebookFacts(this.parser, unsaved === undefined ? (readCells(real) ?? []) : jupyterCells(unsaved));
    }
    const text = this.text(real);
    return isSourceNotebook(text) ? readNotebookFacts(this.parser, sourceCells(text)) : readFacts(this.parser, text);
  }

  private text(real: string): string {
    return this.unsaved.get(real) ?? readDecoded(real).text;
  }
}
