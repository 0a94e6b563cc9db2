import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";

/** Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark. Line ends are left as they are. */
export interface Decoded {
  text: string;
  /** Writes the text back as it was saved. */
  encoding: string;
  bom: boolean;
  /** The first line whose bytes are in an undeclared legacy code page. Such lines were read as Windows-1252. */
  guessedAt?: number;
}

function unicodeForm(bytes: Buffer): { encoding: string; bom: boolean } | undefined {
  const [a, b, c, d] = bytes;
  if (a === 0xef && b === 0xbb && c === 0xbf) return { encoding: "utf-8", bom: true };
  if (a === 0xff && b === 0xfe) return { encoding: c === 0 && d === 0 ? "utf-32le" : "utf-16le", bom: true };
  if (a === 0 && b === 0 && c === 0xfe && d === 0xff) return { encoding: "utf-32be", bom: true };
  if (a === 0xfe && b === 0xff) return { encoding: "utf-16be", bom: true };
  if (a && b === 0 && d === 0) return { encoding: "utf-16le", bom: false };
  if (a === 0 && b && c === 0) return { encoding: "utf-16be", bom: false };
  // A text may start with letters that have no zero byte. Its first line end has one.
  const end = bytes.indexOf(0x0a);
  if (end > 0 && bytes.length % 2 === 0 && bytes[end % 2 ? end - 1 : end + 1] === 0) {
    return { encoding: end % 2 ? "utf-16be" : "utf-16le", bom: false };
  }
  return undefined;
}

/** `declared` is an encoding that the file names itself, as Python's coding line does. */
export function decodeText(bytes: Buffer, declared?: string): Decoded {
  const form = unicodeForm(bytes) ?? (declared && iconv.encodingExists(declared) && { encoding: declared, bom: false });
  if (form) return { text: iconv.decode(bytes, form.encoding), ...form };
  const text = bytes.toString("utf8");
  if (!text.includes("\uFFFD") || Buffer.from(text).equals(bytes)) return { text, encoding: "utf-8", bom: false };
  const guessedAt = text.slice(0, text.indexOf("\uFFFD")).split("\n").length;
  // One line pasted from elsewhere must not spoil those that are UTF-8.
  const guess = bytes.toString("latin1").replace(/[^\r\n]+/g, (raw) => {
    const line = Buffer.from(raw, "latin1");
    return isUtf8(line) ? line.toString() : iconv.decode(line, "windows-1252");
  });
  return { text: guess, encoding: "windows-1252", bom: false, guessedAt };
}

/** Windows PowerShell's `>>` appends UTF-16, whatever the file began in. `cause` can follow "line 3". */
export function mixedEncodings(text: string): { line: number; cause: string } | undefined {
  const at = text.indexOf("\0");
  if (at < 0) return undefined;
  const cause = "holds NUL characters, as when UTF-16 is appended to a file. Retype it, and save the file as UTF-8";
  return { line: text.slice(0, at).split("\n").length, cause };
}

export function encodeText(text: string, like: Decoded): Buffer {
  return iconv.encode(text, like.encoding, { addBOM: like.bom });
}
