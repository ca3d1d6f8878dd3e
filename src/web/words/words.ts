import { LANGUAGES, type Language, type Phrasebook, translate } from '../../words/translate.ts';
import type { PHRASES } from './phrases.ts';

export { LANGUAGES, type Language, type Phrasebook } from '../../words/translate.ts';
export type Phrase = keyof typeof PHRASES;

let translations: Phrasebook | undefined;
let spoken: { language: Language; locale: string } = { language: 'en', locale: 'en' };

/**
 * Sets the language to the first of the preferred tags that is supported. The region, for dates and numbers, comes from
 * the first tag of that language that has one.
 */
export function speak(wishes: readonly (string | null | undefined)[]): Language {
  const tags = wishes.flatMap((wish) => /^([a-z]{2})(-[A-Z]{2})?\b/.exec(wish ?? '')?.[0] ?? []);
  const language = (tags.map((tag) => tag.slice(0, 2)).find((code) => code in LANGUAGES) ?? 'en') as Language;
  spoken = { language, locale: tags.find((tag) => tag.startsWith(`${language}-`)) ?? language };
  return language;
}

export function lacksTranslations(): boolean {
  return spoken.language !== 'en' && !translations;
}

export async function loadTranslations(): Promise<void> {
  // If they cannot be had, English is better than an empty page.
  translations = (await import('./phrases.ts').catch(() => undefined))?.PHRASES ?? {};
}

export function locale(): string {
  return spoken.locale;
}

export function t(phrase: Phrase, values: Record<string, string | number> = {}): string {
  return translate(translations ?? {}, spoken.language, phrase, values);
}
