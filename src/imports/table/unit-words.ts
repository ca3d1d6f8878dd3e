import { isUnit, type Unit } from '../../metering/units.ts';

/** A unit as a file names it: one of ours, times `size`. */
export interface Scale {
  unit: Unit;
  size: number;
}

/** The first that matches counts, so longer spellings stand before their parts. */
const SPELLINGS: [pattern: string, unit: Unit, size?: number][] = [
  [
    '\\S*kwh\\S*|квт ?(ч|год)\\S*|\\S*קוט ?ש|k ?w ?h(r?s|r)?|^kh$|kilo ?watt ?(hours?|hrs?|uur|stunden?|heures?)',
    'kWh',
  ],
  ['m ?wh|mega ?watt ?(hours?|uur|stunden?|heures?)', 'MWh'],
  ['wh|watt ?(hours?|uur|stunden?|heures?)', 'Wh'],
  ['dth|dekatherms?|decatherms?|mmbtu', 'therm', 10],
  ['therms?|thms?', 'therm'],
  ['gj|gigajoules?', 'GJ'],
  ['mj|megajoules?', 'MJ'],
  ['m3 h', 'm³/h'],
  ['l h', 'L/h'],
  ['l min', 'L/min'],
  ['gpm|gal min', 'gal/min'],
  ['k ?gal(lon)?s?|tgals?|(1 ?000s?|thousands?)( of)? gal(lon)?s?|gal(lon)?s? x ?1 ?000', 'gal', 1000],
  ['cgals?|hgals?|(100s?|hundreds?)( of)? gal(lon)?s?|gal(lon)?s? x ?100', 'gal', 100],
  ['imp(erial)? gal(lon)?s?', 'L', 4.54609],
  ['gal(lon)?s?', 'gal'],
  ['ccfs?|hcf|(100s?|hundreds?)( of)? (cubic f[eo]+t|cu ft|cf|ft3)', 'CCF'],
  ['mcf', 'MCF'],
  ['cf|ft3|cu ?ft|cubic f[eo]+t', 'ft³'],
  [
    '[ns]?m3|м3|smc|m 3|cbm|kl|kilolit(er|re)s?|cubic met(er|re)s?|kubieke meters?|kuub|kubikmeter|metres? cubes?',
    'm³',
  ],
  ['dl|decilit(er|re)s?|deziliter', 'L', 0.1],
  ['hl|hectolit(er|re)s?|hektoliter', 'L', 100],
  ['lit(er|re|ro)s?|litri|litraa?|ltrs?|dm3|l(?! ?\\d)', 'L'],
  ['k ?w|kilo ?watts?', 'kW'],
  ['w|watts?', 'W'],
];
const PATTERNS = SPELLINGS.map(([pattern, unit, size = 1]) => ({
  anywhere: new RegExp(`(?:^| )(?:${pattern})(?: |$)`),
  whole: new RegExp(`^(?:in |en )?(?:${pattern})$`),
  scale: { unit, size },
}));

const PLAIN_LETTERS: Record<string, string> = { ß: 'ss', æ: 'ae', ø: 'o', ł: 'l', đ: 'd', ı: 'i' };

/** Any text as lower-case words without accents, with single spaces between: `ZählerStand_m³` is `zahler stand m3`. */
export function wordsOf(text: string): string {
  return (
    text
      .slice(0, 300)
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      // A+ is the energy that comes in, and A- what goes out.
      .replace(/(?<![\w+-])(?:([+-])[AP]|[AP]([+-]))(?![\w+-])/g, (_, before?: string, after?: string) =>
        (before ?? after) === '+' ? 'a plus' : 'a minus',
      )
      .replace(/(kwh|mwh|Wh)(?=[A-Z][a-z])|(kwh|mwh)(?=[A-Z])/g, '$& ')
      .replace(/([a-z]{2})(k?Wh|kW\b|[A-Z])/g, (_, before: string, after: string) =>
        before.endsWith('k') && after.startsWith('W') ? `${before[0]} k${after}` : `${before} ${after}`,
      )
      .toLowerCase()
      .replace(/[ßæøłđı]/g, (letter) => PLAIN_LETTERS[letter])
      .replace(/[^\p{L}\d$€£%°¢]+/gu, ' ')
      .replace(/(?<=[a-z]{4})(?=\d)|(?<=\p{Lo})(?=[a-z\d])/gu, ' ')
      .replace(/[$€£%°¢]/g, ' $& ')
      .replace(/ +/g, ' ')
      .trim()
  );
}

/** The unit that a header or a label mentions. */
export function unitIn(text: string): Scale | undefined {
  // French "l'énergie" is no litre.
  const words = wordsOf(text.replace(/\bl['’]/gi, ''));
  return PATTERNS.find(({ anywhere }) => anywhere.test(words))?.scale;
}

/** The unit that a text is, with nothing beside it. */
export function unitNamed(text: string): Scale | undefined {
  if (isUnit(text) && text !== 'mWh' && text !== 'mW') return { unit: text, size: 1 };
  const words = wordsOf(text);
  return PATTERNS.find(({ whole }) => whole.test(words))?.scale;
}
