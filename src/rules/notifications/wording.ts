import type { Notification } from '../../homeassistant/notifications.ts';
import { ALERT_PHRASES, ALERT_WORDING, type AlertPhrase, isUnnamed } from '../../words/alerts.ts';
import { LANGUAGES, translate } from '../../words/translate.ts';
import type { Notice } from '../notice.ts';

export type Told = Pick<Notice, 'event' | 'name' | 'type' | 'meter_name' | 'value' | 'threshold' | 'unit' | 'message'>;

/** Says an alert in the home's language. */
export class Wording {
  private readonly language: string;

  constructor(tag = 'en') {
    this.language = tag.slice(0, 2) in LANGUAGES ? tag.slice(0, 2) : 'en';
  }

  say(phrase: AlertPhrase, values?: Record<string, string>): string {
    return translate(ALERT_PHRASES, this.language, phrase, values);
  }

  alert(told: Told): Notification {
    const { event, type, meter_name: meter, value, threshold, unit } = told;
    const name = isUnnamed(told) ? this.say(ALERT_WORDING[type].title) : told.name;
    const title = event === 'warning' ? this.say('Nearly reached: {name}', { name }) : name;
    if (event === 'cleared') return { title, message: `${meter}: ${this.say('This alert is over.')}` };
    // The English message has more detail than the translated ones, such as the period.
    if (this.language === 'en') return { title, message: told.message };
    const figure = (amount: number | null): string =>
      `${(amount ?? 0).toLocaleString(this.language, { maximumFractionDigits: 2 })} ${unit}`;
    const words = this.say(ALERT_WORDING[type].told, { value: figure(value), threshold: figure(threshold) });
    return { title, message: `${meter}: ${words}.` };
  }
}
