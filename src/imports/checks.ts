import { RequestError } from '../metering/request-error.ts';
import { DAY } from '../metering/time.ts';
import { convert, MILLION } from '../metering/units.ts';
import { ordinaryAmount, profileOf } from '../metering/validation/profile.ts';
import { type ImportNotes, quoted } from './findings.ts';
import type { SeriesReport } from './report.ts';
import { type ImportSettings, optionNamed, USE_LAYOUT } from './settings.ts';
import type { Target } from './targets.ts';

/** Shares of a file's rows. A handful of bad rows is only doubted, however short the file. */
const [REFUSED_SHARE, DOUBTED_SHARE] = [0.05, 0.01];
const HANDFUL = 6;
/** In kWh a day: less than a fridge. */
const LEAST_FOR_A_HOME = 0.3;

/** Refuses a file of which more than a few percent cannot be used, for the reason that most of those rows have. */
export function checkLostRows(remarks: ImportNotes, { bad_rows }: ImportSettings): void {
  const causes = [...remarks.lost.values()].sort((a, b) => b.count - a.count);
  const lost = causes.reduce((sum, { count }) => sum + count, 0);
  const rows = Math.max(lost, remarks.rowCount);
  if (bad_rows === 'skip' || lost <= DOUBTED_SHARE * rows) return;
  const { line, reason } = causes[0].first;
  const what = `${lost} of the ${rows} rows cannot be used. Line ${line}: ${reason}`;
  if (lost > HANDFUL && lost > REFUSED_SHARE * rows)
    throw new RequestError(
      `Nothing was imported: ${what} Correct the file or its layout, or set ${optionNamed('bad_rows')} to skip to import the other rows.`,
      'bad_rows',
    );
  remarks.doubt({ about: 'skipped', message: what, advice: 'Correct them, and import the file again.' });
}

/** A wrong unit, a wrong column and readings taken for amounts all show as an amount that no home uses. */
export function checkAmount(
  { series, draft }: Target,
  { total, unit, start, end }: SeriesReport,
  remarks: ImportNotes,
): void {
  if (total === null || series.exported || draft.metric === 'other') return;
  const span = Date.parse(end) - Date.parse(start);
  const profile = profileOf(draft);
  const isTooMuch = (amount: number, time: number, times: number): boolean =>
    convert(amount, unit, draft.unit) * MILLION > times * ordinaryAmount(profile, time);
  const doubt = (finding: string): void =>
    remarks.doubt({
      about: 'amount',
      subject: series.label,
      message: `${quoted(series.label)} ${finding}`,
      advice: `Check its unit, and whether it holds amounts or meter readings. ${USE_LAYOUT}`,
    });
  const daily = `comes to ${Number(((total / span) * DAY).toPrecision(2))} ${unit} a day`;
  const { readings, kind, metric, isMetricStated } = series;
  const peak = readings
    .values()
    .findIndex((value, row) => kind === 'interval' && isTooMuch(value, readings.end[row] - readings.start[row], 10));
  const isTooLittle =
    total > 0 &&
    span >= DAY &&
    (convert(total, unit, draft.unit) / span) * DAY < LEAST_FOR_A_HOME * (isMetricStated ? 0.1 : 1);
  if (span > 0 && isTooMuch(total, span, 2)) doubt(`${daily}, far more than a home uses.`);
  else if (peak >= 0)
    doubt(
      `has ${readings.value[peak]} ${unit} in line ${readings.line[peak]}, far more than a home uses in that time.`,
    );
  else if (metric === 'electricity_import' && isTooLittle) doubt(`${daily}, far less than a home uses.`);
}
