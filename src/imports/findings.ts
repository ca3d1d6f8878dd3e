import type { Medium, Metric } from '../metering/metrics.ts';
import type { ReadingKind } from '../metering/reading.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Span } from '../metering/time.ts';
import type { Unit } from '../metering/units.ts';
import type { Zone } from '../metering/zone.ts';
import type { Layouts } from './layouts.ts';
import type { Readings } from './readings.ts';
import type { Doubt } from './report.ts';
import type { ImportSettings } from './settings.ts';

export const MAX_FILE_BYTES = 200 * 1024 * 1024;
const MAX_READINGS = 4_000_000;
const MAX_SERIES = 200;
export const MAX_LISTED_SKIPS = 1000;
const MAX_NOTES = 50;

export const NO_VALUE = 'It has no value.';

export function fileTooLarge(what = 'The file'): RequestError {
  return new RequestError(`${what} is larger than the limit of 200 MB. Import it in parts.`, 'body', 'too_large');
}

export function checkSeriesCount(count: number): void {
  if (count > MAX_SERIES)
    throw new RequestError(`The file holds more than the limit of ${MAX_SERIES} series.`, 'body', 'too_large');
}

/** A file, or one of several in an archive, that is not a list of readings at all. */
export class NothingFound extends RequestError {
  /** With `hasRows`, it has rows of dates and numbers, which may be usage that was not recognised. */
  constructor(
    readonly reason: string,
    readonly hasRows = false,
  ) {
    super(`Nothing was imported: ${reason}`, 'body');
  }
}

/** A bill as a Green Button file sums it up. */
export interface ParsedBill extends Span {
  total: number;
  currency: string | undefined;
  items: { name: string; cost: number }[];
}

/** One series of a file, with its times as instants. */
export interface ParsedSeries {
  /** What the file calls the meter (its number, an EAN, an account); empty if it does not say. */
  identity: string;
  /** Where in the file it is, in the file's own words, such as a column's heading. */
  label: string;
  metric: Metric;
  /** False when only the unit suggests the metric, so that the meter it goes into may say otherwise. */
  isMetricStated: boolean;
  kind: ReadingKind;
  unit: Unit;
  readings: Readings;
  currency?: string;
  bills?: ParsedBill[];
  /** The meter that it came from, in a file that Meterhouse exported. */
  exported?: { id: string; name?: string; timezone?: string; unit?: Unit };
}

export interface Skip {
  line: number;
  reason: string;
}

/** Collects the rows that were skipped in a file, notes on what was assumed, and doubts about what was guessed. */
export class ImportNotes {
  readonly skipped: Skip[] = [];
  readonly notes = new Set<string>();
  readonly doubts = new Map<string, Doubt>();
  /** The skipped rows that may hold usage, by their reason without its numbers and quotations. */
  readonly lost = new Map<string, { first: Skip; count: number }>();
  skippedCount = 0;
  rowCount = 0;
  private readonly listed = new Set<string>();
  private readingCount = 0;
  private lastLine = 0;

  /** For a row that has nothing to add, such as a blank, a total or a repeat. False if it is listed already. */
  skip(line: number, reason: string): boolean {
    if (line === this.lastLine || this.listed.has(`${line} ${reason}`)) return false;
    this.lastLine = line;
    this.skippedCount++;
    if (this.skipped.length >= MAX_LISTED_SKIPS) return true;
    this.skipped.push({ line, reason });
    this.listed.add(`${line} ${reason}`);
    return true;
  }

  /** For a row that may hold usage, and cannot be used. */
  lose(line: number, reason: string): void {
    if (this.skip(line, reason)) this.countLost(reason.replace(/".*"|\d/g, ''), { line, reason }, 1);
  }

  private countLost(cause: string, first: Skip, count: number): void {
    const before = this.lost.get(cause) ?? { first, count: 0 };
    this.lost.set(cause, { first: before.first, count: before.count + count });
  }

  doubt(doubt: Doubt): void {
    if (this.doubts.size < MAX_NOTES) this.doubts.set(doubt.message, doubt);
  }

  /** Why nothing could be used. A blank row is seldom the cause. */
  mainReason(): string | undefined {
    const skip = this.skipped.find(({ reason }) => reason !== NO_VALUE) ?? this.skipped[0];
    return skip && `Line ${skip.line}: ${skip.reason}`;
  }

  note(text: string): void {
    if (this.notes.size < MAX_NOTES) this.notes.add(text);
  }

  /** Counts readings against the limit that bounds an import's memory. */
  count(readings = 1): void {
    this.readingCount += readings;
    if (this.readingCount <= MAX_READINGS) return;
    throw new RequestError(
      'The file holds more than the limit of 4,000,000 readings. Import it in parts.',
      'body',
      'too_large',
    );
  }

  /** Merges in the remarks on one part (a sheet, or a file in an archive), naming the part if there are several. */
  adopt(other: ImportNotes, part = ''): void {
    const prefix = part && `${part}: `;
    for (const { line, reason } of other.skipped.slice(0, MAX_LISTED_SKIPS - this.skipped.length))
      this.skipped.push({ line, reason: prefix + reason });
    this.skippedCount += other.skippedCount;
    for (const note of other.notes) this.note(prefix + note);
    for (const doubt of other.doubts.values()) if (!this.doubts.has(doubt.message)) this.doubt(doubt);
    for (const [cause, { first, count }] of other.lost)
      this.countLost(cause, { ...first, reason: prefix + first.reason }, count);
    this.rowCount += other.rowCount;
    this.count(other.readingCount);
  }
}

/** What a reader knows beside the file's bytes. */
export interface ReadingContext {
  settings: ImportSettings;
  zone: Zone;
  remarks: ImportNotes;
  /** The name of the file or sheet, which may be the only hint at what it measures. */
  title: string;
  /** The name of the sheet or of the file in an archive, where there are several. */
  sheet: string;
  layouts: Layouts;
  /** Of the one existing meter that the file is to go into. */
  medium?: Medium;
}

/** A user's text in a message: short, and on one line. */
export function quoted(text: string | number): string {
  const plain = String(text)
    .slice(0, 200)
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim();
  return `"${plain.length > 60 ? `${plain.slice(0, 59)}…` : plain}"`.toWellFormed();
}
