import { RequestError } from '../../../metering/request-error.ts';
import { DAY } from '../../../metering/time.ts';
import { quoted } from '../../findings.ts';
import { ambiguityError, type ImportSettings, otherwiseSet } from '../../settings.ts';
import type { Sheet } from '../cells.ts';
import type { DateOrder } from '../moments.ts';
import type { Decimal } from '../numbers.ts';
import type { Scan } from '../scan.ts';
import { ENOUGH_ROWS } from './candidates.ts';
import { STEMS } from './languages.ts';
import { WORDS } from './vocabulary.ts';

/** How a file writes dates and numbers. */
export interface Conventions {
  order: DateOrder;
  decimal: Decimal;
}

/** Words of European languages that put the day first, and that share none of these with English. */
const CONTINENTAL = new RegExp(
  `datum|zeit|tijd|verbruik|verbrauch|consommation|horodat|\\b(jour|heure|valeur|debut|releve|van|von|wert|eenheid|einheit)\\b|levering|bezug|(meter|zahler)stand|${STEMS.dayFirst}`,
);

export function firstGuess({ separator }: Sheet, settings: ImportSettings): Conventions {
  const isContinental = separator === ';';
  return {
    order: settings.date_order ?? (isContinental ? 'day_first' : 'month_first'),
    decimal: settings.decimal ?? (isContinental ? 'comma' : 'point'),
  };
}

/** The conventions that the file turned out to have, where reading it by those gives another result. */
export function conventionsShown(scan: Scan, sheet: Sheet, settings: ImportSettings): Conventions | undefined {
  const order = orderShown(scan, settings);
  // A reading in the wrong order has not seen every number.
  const decimal = settings.decimal ?? (order === scan.moments.order ? decimalShown(scan, sheet) : scan.numbers.decimal);
  return order === scan.moments.order && decimal === scan.numbers.decimal ? undefined : { order, decimal };
}

function orderShown(scan: Scan, settings: ImportSettings): DateOrder {
  const { proof, open, order } = scan.moments;
  const { first, last } = scan.moments.outerParts;
  if (first.size < 3 && last.size > (scan.hasIntervals() ? 2 : 12))
    throw new RequestError(
      'The dates seem to start with a year of two digits. Write the year in full, as in 2026-01-14.',
      'body',
    );
  const other = order === 'day_first' ? 'month_first' : 'day_first';
  if (settings.date_order && proof[other] && !proof[order])
    throw ambiguityError(`The date ${proof[other]} cannot have the ${order.replace('_', ' ')}.`, 'date_order', other);
  if (settings.date_order) return order;
  if (proof.day_first && proof.month_first) {
    const what = `The file has dates with the day first (${proof.day_first}) and with the month first (${proof.month_first}).`;
    throw new RequestError(
      `${what} A spreadsheet may have changed some: import the file as it was downloaded.`,
      'date_order',
    );
  }
  if (proof.day_first || proof.month_first) return proof.day_first ? 'day_first' : 'month_first';
  const [example] = [...open].find(([, date]) => date.day_first !== date.month_first) ?? [];
  if (!example) return order;
  if (scan.given?.date_order) return scan.given.date_order;
  if (example.includes('.') || CONTINENTAL.test(scan.words)) return 'day_first';

  const above = Object.keys(scan.preamble.proof) as DateOrder[];
  if (above.length === 1) {
    scan.context.remarks.note(
      `Dates were read with the ${above[0].replace('_', ' ')}, like ${scan.preamble.proof[above[0]]} above the table.`,
    );
    return above[0];
  }

  return orderByCalendar(scan, example);
}

function orderByCalendar(scan: Scan, example: string): DateOrder {
  const { open } = scan.moments;
  const { remarks, zone } = scan.context;
  // Intervals run on from one day into the next, and months from December into January.
  const longestStep = (candidate: DateOrder): number => {
    const dates = [...open.values()].map((date) => date[candidate]).sort((a, b) => a - b);
    return dates.reduce((longest, date, index) => Math.max(longest, date - (dates[index - 1] ?? date)), 0) / DAY;
  };
  const limit = scan.hasIntervals() ? 1 : 35;
  const fitting = (['day_first', 'month_first'] as const).filter((candidate) => longestStep(candidate) <= limit);
  const other = fitting[0] === 'day_first' ? 'month_first' : 'day_first';
  if (fitting.length === 1 && (limit === 1 || longestStep(other) >= 300)) {
    remarks.note(`Dates were read with the ${fitting[0].replace('_', ' ')}, since only then they follow each other.`);
    return fitting[0];
  }
  const what = `The date ${example} may have the day or the month first, and nothing in the file shows which.`;
  if (limit > 1 || scan.rowCount < ENOUGH_ROWS || !/^(Europe|Australia|America|US|Pacific\/Auckland)/.test(zone.name))
    throw ambiguityError(what, 'date_order', 'day_first or month_first');
  const usual = /^(America|US)/.test(zone.name) ? 'month_first' : 'day_first';
  remarks.doubt({
    about: 'dates',
    subject: example,
    message: `${what} It was read with the ${usual.replace('_', ' ')}.`,
    advice: otherwiseSet('date_order'),
  });
  return usual;
}

function decimalShown({ numbers, words, hasDecimalCommas, given, context }: Scan, { separator }: Sheet): Decimal {
  const { proof, open, decimal } = numbers;
  const example = open.point ?? open.comma;
  if (!example) return decimal;
  const choices = 'point or comma, whichever stands before the decimals';
  if (given?.decimal && Boolean(proof.point) === Boolean(proof.comma)) return given.decimal;
  if (proof.point && proof.comma) {
    const what = `The file has decimal points (${proof.point}) and decimal commas (${proof.comma}), so ${example} is unclear.`;
    throw ambiguityError(what, 'decimal', choices);
  }
  if (proof.point || proof.comma) return proof.point ? 'point' : 'comma';
  const usual = usualDecimal(numbers, words, hasDecimalCommas, separator);
  const isDecimal = usual !== undefined && open[usual] !== undefined;
  // Beside whole hundreds, three digits behind a mark are more likely thousands.
  const mark = isDecimal && numbers.hasHundreds ? (usual === 'point' ? 'comma' : 'point') : usual;
  if (isDecimal && (numbers.hasHundreds || (usual === 'point' && separator === ';')))
    context.remarks.doubt({
      about: 'decimal',
      subject: example,
      message: `The number ${example} was read as having ${mark === usual ? 'decimals' : 'thousands'}.`,
      advice: otherwiseSet('decimal', mark === 'point' ? 'comma' : 'point'),
    });
  if (mark) return mark;
  throw ambiguityError(
    `The number ${quoted(example)} may have decimals or thousands, and nothing in the file shows which.`,
    'decimal',
    choices,
  );
}

/** By the language and the separator. */
function usualDecimal(
  { open, hasHundreds }: Scan['numbers'],
  words: string,
  hasDecimalCommas: boolean,
  separator: string | undefined,
): Decimal | undefined {
  const isContinental = CONTINENTAL.test(words);
  if (isContinental && hasDecimalCommas) return 'comma';
  // Meter readings run into the thousands, and semicolons come with decimal commas.
  const mayBeThousands = isContinental ? separator !== ',' : separator === ';' && WORDS.counter.test(words);
  if (!open.comma && !mayBeThousands) return 'point';
  if (!open.point && (isContinental || separator === ';')) return 'comma';
  if (!open.point && hasHundreds && separator === ',') return 'point';
  return !open.comma && hasHundreds && separator === ';' ? 'comma' : undefined;
}
