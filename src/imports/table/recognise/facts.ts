import type { Medium } from '../../../metering/metrics.ts';
import type { Cell } from '../cells.ts';
import { looksLikeDate } from '../moments.ts';
import type { Table } from '../read/table.ts';
import { type Scale, unitIn, wordsOf } from '../unit-words.ts';
import { type NamedOffset, offsetNamedIn } from './offsets.ts';
import { type Direction, directionInTitle, directionOf, mediaIn, mediumOf, WORDS } from './vocabulary.ts';

/** What the text around a table says about all of its rows. */
export interface Facts {
  identity: string;
  medium?: Medium;
  scale?: Scale;
  direction?: Direction;
  offset?: NamedOffset;
  /** What the name of the file or sheet suggests. It counts only where the table says nothing of the kind. */
  hint?: Direction;
}

const LONGEST_FACT = 100;

export function factsInTitle(title: string): Facts {
  const words = wordsOf(title.replace(/\.\w+$/, ''));
  return { identity: '', medium: mediumOf(words), hint: directionInTitle(words) };
}

/** An offset in the header of a time goes before one above the table. */
export function withOffsetOf({ layout }: Table, facts: Facts): Facts {
  const times = layout.columns.filter(({ role = '' }) => /date|time|period/.test(role));
  return { ...facts, offset: times.map(({ header = '' }) => offsetNamedIn(header)).find(Boolean) ?? facts.offset };
}

/** What the facts say about the numbers, as a text to compare. */
export function statedIn({ medium, scale, direction, hint }: Facts): string {
  return [medium, scale?.unit, direction ?? hint].filter(Boolean).join(' ');
}

/** The date of a row that heads a day's rows, such as `Date: 14/01/2026`, or the only date of a preamble. */
export function dayIn(rows: readonly (readonly Cell[])[]): Cell | undefined {
  const dates = rows
    .filter((cells) => !WORDS.aside.test(wordsOf(String(cells[0]))))
    .flatMap((cells) => cells.map((cell) => String(cell).replace(/^[a-z ]+(:| for) */i, '')).filter(looksLikeDate));
  return new Set(dates).size === 1 ? dates[0] : undefined;
}

/** `Key: value` in one cell, a key beside its value, or a row of keys above a row of values. A title has no key. */
function pairsIn(rows: readonly Cell[][]): [key: string, value: string][] {
  const pairs: [string, string][] = [];
  const texts = rows.map((row) => row.map(String));
  for (let index = 0; index < texts.length; index++) {
    const filled = texts[index].filter(Boolean);
    const next = texts[index + 1] ?? [];
    if (filled.length > 2 && !filled.some((cell) => /\d|:$/.test(cell)) && next.filter(Boolean).length > 2) {
      pairs.push(...texts[index++].map((key, column): [string, string] => [key, next[column] ?? '']));
    } else if (filled.length === 1) {
      const [, key = '', value = filled[0]] =
        /^([^:#]{1,40})[:#] *(.+)$/.exec(filled[0]) ??
        /^(meter|z[äa]hler|compteur|ean) (\S*\d\S*)$/i.exec(filled[0]) ??
        [];
      pairs.push([key, value]);
    } else for (let cell = 0; cell < filled.length; cell += 2) pairs.push([filled[cell], filled[cell + 1] ?? '']);
  }
  return pairs
    .filter(([key, value]) => key.length + value.length < LONGEST_FACT)
    .map(([key, value]) => [wordsOf(key), value]);
}

/** What the rows before a table say. What they leave open stays as it was for the table before. */
export function factsIn(rows: readonly Cell[][], before: Facts): Facts {
  const pairs = pairsIn(rows.slice(-100));
  const named = (pattern: RegExp): string | undefined =>
    pairs.find(
      ([key, value]) =>
        pattern.test(key) && !/type|read|stand|unit/.test(key) && /\d/.test(value) && !looksLikeDate(value),
    )?.[1];
  const account = [named(WORDS.account), named(/^service$/)].filter(Boolean).join(' ');
  const general = pairs.filter(([key]) => !WORDS.personal.test(key));
  const media = new Set(general.flatMap(([key, value]) => mediaIn(`${key} ${wordsOf(value)}`)));
  const stated = general
    .filter(([key]) => WORDS.unit.test(key) || /\b(uom|units?)$/.test(key))
    .map(([, value]) => unitIn(value));
  const mentioned = general.flatMap(([key, value]) =>
    WORDS.notUsage.test(key) ? [] : (unitIn(`${key} ${value}`) ?? []),
  );
  const isSure = new Set(mentioned).size === 1 && !['L', 'W'].includes(mentioned[0].unit);
  const directions = general.map(([key, value]) =>
    WORDS.kind.test(key) && !/rate|tariff|service|meter|file|report|data/.test(key)
      ? directionOf(wordsOf(value))
      : key
        ? undefined
        : directionInTitle(value),
  );
  const isSection = pairs.some(([key, value]) => !key && /^(import|usage)$/.test(directionOf(wordsOf(value)) ?? ''));
  const zone = pairs.find(
    ([key, value]) => WORDS.zone.test(key) || /\btimes (are|in|shown)\b/i.test(`${key} ${value}`),
  );
  return {
    offset: (zone && offsetNamedIn(zone[1])) ?? before.offset,
    identity: (named(WORDS.supplyPoint) ?? named(WORDS.meter) ?? (account || before.identity)).slice(0, LONGEST_FACT),
    hint: before.hint,
    medium: media.size === 1 ? [...media][0] : before.medium,
    scale: stated.find(Boolean) ?? (isSure ? mentioned[0] : before.scale),
    direction: directions.findLast(Boolean) ?? (isSection ? undefined : before.direction),
  };
}
