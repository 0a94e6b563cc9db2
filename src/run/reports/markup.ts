// Text in XML and HTML.
const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;" };

/** Characters that XML cannot hold in any form are spelled out, as pytest spells them. */
export function escapeMarkup(text: string): string {
  return text
    .replace(/[&<>"\r]/g, (character) => entities[character] ?? character)
    .replace(/[^\t\n\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, (character) => {
      return `#x${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
    });
}

/** `content` is text, or elements. An undefined attribute is left out. */
export function element(
  name: string,
  attributes: Record<string, string | number | undefined>,
  content: string | string[] = [],
): string {
  const quote = (value: string): string => escapeMarkup(value).replaceAll("\n", "&#10;").replaceAll("\t", "&#9;");
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? "" : ` ${key}="${quote(String(value))}"`,
  );
  const start = name + pairs.join("");
  if (content.length === 0) return `<${start}/>`;
  return `<${start}>${typeof content === "string" ? escapeMarkup(content) : `\n${content.join("\n")}\n`}</${name}>`;
}

export function xmlDocument(root: string): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
}
