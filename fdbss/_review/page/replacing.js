// Replaces a word throughout the transcript, as for a pseudonym.

const UNSPACED =
  "\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Myanmar}";
const LETTER = `[[\\p{L}\\p{N}\\p{M}]--[${UNSPACED}]]`;

/** A function from a sentence to the same with whole words replaced, whatever their case. */
export function replacer(old, replacement) {
  const characters = [...old.trim().normalize()];
  const edge = (character, test) => (new RegExp(LETTER, "v").test(character) ? test : "");
  const literal = characters.map((x) => `\\u{${x.codePointAt(0).toString(16)}}`).join("");
  const before = edge(characters[0], `(?<!${LETTER})`);
  const pattern = new RegExp(before + literal + edge(characters.at(-1), `(?!${LETTER})`), "giv");
  return (text) => text.replace(pattern, () => replacement.trim());
}
