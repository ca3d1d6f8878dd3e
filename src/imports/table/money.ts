import { wordsOf } from './unit-words.ts';

const DOLLARS: [currency: string, zones: RegExp][] = [
  ['CAD', /^Canada|Toronto|Montreal|Vancouver|Edmonton|Winnipeg|Regina|Halifax|Moncton|St_Johns|Whitehorse/],
  ['AUD', /^Australia/],
  ['NZD', /Auckland|Chatham/],
];

/** The currency that a header or a cell shows, and the size of its numbers in it. The zone tells whose dollar it is. */
export function moneyIn(text: string, timezone: string): { currency: string | undefined; size: number } {
  const words = wordsOf(text);
  const size = /¢|\b(p|pence|cents?|ct)\b/.test(words) ? 0.01 : 1;
  const code = /\b(usd|eur|gbp|cad|aud|nzd|chf|sek|nok|dkk|pln|czk|huf|jpy)\b/.exec(words)?.[1];
  if (code) return { currency: code.toUpperCase(), size };
  if (/€|\beuros?\b/.test(words)) return { currency: 'EUR', size };
  if (/£|\b(p|pence)\b/.test(words)) return { currency: 'GBP', size };
  if (!/[$¢]|\bdollars?\b/.test(words)) return { currency: undefined, size };
  return { currency: DOLLARS.find(([, zones]) => zones.test(timezone))?.[0] ?? 'USD', size };
}
