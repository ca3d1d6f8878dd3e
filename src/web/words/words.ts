import { ALERT_PHRASES } from '../../words/alerts.ts';
import { LANGUAGES, type Language, translate } from '../../words/translate.ts';
import { ANOMALIES } from './anomalies.ts';
import { APPLIANCES } from './appliances.ts';
import { CALCULATED } from './calculated.ts';
import { COMMON } from './common.ts';
import { CONNECT } from './connect.ts';
import { HOME } from './home.ts';
import { IMPORTS } from './imports.ts';
import { MAINTENANCE } from './maintenance.ts';
import { METERS } from './meters.ts';
import { METRICS } from './metrics.ts';
import { NOTIFICATIONS } from './notifications.ts';
import { PRICES } from './prices.ts';
import { READINGS } from './readings.ts';
import { RULES } from './rules.ts';
import { SOURCES } from './sources.ts';
import { STATUS } from './status.ts';
import { TAKEOVER } from './takeover.ts';
import { TARIFFS } from './tariffs.ts';
import { TRASH } from './trash.ts';

export { LANGUAGES, type Language, type Phrasebook } from '../../words/translate.ts';

export const PHRASES = {
  ...COMMON,
  ...HOME,
  ...METERS,
  ...CALCULATED,
  ...ANOMALIES,
  ...READINGS,
  ...METRICS,
  ...APPLIANCES,
  ...RULES,
  ...ALERT_PHRASES,
  ...NOTIFICATIONS,
  ...TARIFFS,
  ...PRICES,
  ...IMPORTS,
  ...CONNECT,
  ...TAKEOVER,
  ...MAINTENANCE,
  ...SOURCES,
  ...STATUS,
  ...TRASH,
};
export type Phrase = keyof typeof PHRASES;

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

export function locale(): string {
  return spoken.locale;
}

export function t(phrase: Phrase, values: Record<string, string | number> = {}): string {
  return translate(PHRASES, spoken.language, phrase, values);
}
