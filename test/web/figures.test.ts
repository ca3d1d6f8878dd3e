import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { zoneNamed } from '../../src/metering/zone.ts';
import { matchingPart, previous, stepped, usualBucket, zoomed } from '../../src/web/pages/meter/range.ts';
import { PHRASES } from '../../src/web/words/phrases.ts';
import { loadTranslations, locale, speak, t } from '../../src/web/words/words.ts';
import { ROOT } from '../support/product.ts';

describe('the phrases', () => {
  it('have the same blanks in each language', () => {
    const blanksOf = (text) => text.match(/\{\w+\}/g)?.sort() ?? [];
    for (const [english, others] of Object.entries(PHRASES))
      expect(
        others.map((text) => text && blanksOf(text)),
        english,
      ).toEqual(Array(3).fill(blanksOf(english)));
  });

  it('are all in use', () => {
    const folder = join(ROOT, 'src');
    const code = readdirSync(folder, { recursive: true })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => readFileSync(join(folder, name), 'utf8'))
      .map((text) => text.split('satisfies Phrasebook').at(-1))
      .join('');
    expect(
      Object.keys(PHRASES).filter((phrase) => !code.includes(`'${phrase}'`) && !code.includes(`"${phrase}"`)),
    ).toEqual([]);
  });

  it("are in the first language that can be met, with the browser's region for it", async () => {
    await loadTranslations();
    expect([speak([undefined, 'es', 'nl', 'en-US', 'nl-BE']), locale(), t('Today')]).toEqual([
      'nl',
      'nl-BE',
      'Vandaag',
    ]);
    expect([speak(['ja']), t('Remove {name}', { name: '$& {name}' })]).toEqual(['en', 'Remove $& {name}']);
  });
});

describe("the chart's span", () => {
  const zone = zoneNamed('Europe/Brussels');
  const at = (text) => zone.firstInstantAt(Date.parse(`${text}Z`));
  const span = (start, end) => ({ start: at(start), end: at(end) });

  it('is compared with the calendar period before, or with the same hours a day earlier', () => {
    expect(previous(span('2026-03-01T00:00', '2026-04-01T00:00'), zone)).toEqual(
      span('2026-02-01T00:00', '2026-03-01T00:00'),
    );
    expect(previous(span('2026-03-30T00:00', '2026-03-31T00:00'), zone)).toEqual(
      span('2026-03-29T00:00', '2026-03-30T00:00'),
    );
    expect(previous(span('2026-03-29T08:00', '2026-03-29T10:00'), zone)).toEqual(
      span('2026-03-28T08:00', '2026-03-28T10:00'),
    );
    expect(stepped(span('2026-03-27T00:00', '2026-04-06T00:00'), 1, zone)).toEqual(
      span('2026-04-06T00:00', '2026-04-16T00:00'),
    );
  });

  it('is, while under way, compared with as much of the one before', () => {
    const [march, february] = [
      span('2026-03-01T00:00', '2026-04-01T00:00'),
      span('2026-02-01T00:00', '2026-03-01T00:00'),
    ];
    expect(matchingPart(march, february, at('2026-03-10T08:00'), zone).end).toBe(at('2026-02-10T08:00'));
    expect(matchingPart(march, february, at('2026-03-30T08:00'), zone)).toEqual(february);
  });

  it('zooms from years down to minutes around one moment', () => {
    const moment = at('2026-06-10T08:20');
    let shown = span('2017-01-01T00:00', '2027-01-01T00:00');
    const buckets = new Set();
    for (let step = 0; step < 16; step++, shown = zoomed(shown, 1 / 3, moment, zone)) buckets.add(usualBucket(shown));
    expect([[...buckets][0], [...buckets].at(-1)]).toEqual(['year', 'minute']);
    expect(shown).toEqual(span('2026-06-10T08:15', '2026-06-10T08:25'));
  });
});
