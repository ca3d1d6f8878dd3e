export const LANGUAGES = { en: 'English', nl: 'Nederlands', de: 'Deutsch', fr: 'Français' } as const;
export type Language = keyof typeof LANGUAGES;

/** English is the key, so a phrase that lacks a translation does not compile. */
export type Phrasebook = Record<string, readonly [dutch: string, german: string, french: string]>;

/** A phrase in a language, with its `{blanks}` filled in. It stays English if the book or the language is unknown. */
export function translate(
  book: Phrasebook,
  language: string,
  phrase: string,
  values: Record<string, string | number> = {},
): string {
  const text = book[phrase]?.[Object.keys(LANGUAGES).indexOf(language) - 1] ?? phrase;
  return text.replace(/\{(\w+)\}/g, (_, name) => String(values[name]));
}
