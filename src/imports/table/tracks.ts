import { MAX_METER_ID_LENGTH, METER_ID } from '../../metering/meter.ts';
import { METRIC_NAMES, type Metric } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { DAY, HOUR } from '../../metering/time.ts';
import { isTimeZone, zoneNamed } from '../../metering/zone.ts';
import { NO_VALUE, type ParsedSeries, quoted, type ReadingContext } from '../findings.ts';
import { Readings } from '../readings.ts';
import { ambiguityError } from '../settings.ts';
import { dayIn, type Facts } from './facts.ts';
import type { Layout, ValueColumn } from './layout.ts';
import { type Meaning, meaningOf, textAt } from './meaning.ts';
import type { Moment, MomentReader } from './moments.ts';
import { moneyIn } from './money.ts';
import { isBlank, type NumberReader } from './numbers.ts';
import type { NamedOffset } from './offsets.ts';
import type { Cell, Row } from './sheet.ts';
import { type Slotted, slottedCells } from './slots.ts';
import { type RowTime, type Timing, timeOf } from './timing.ts';
import { saysTotal, TOTAL_ROW, type WholeRow } from './totals.ts';

const MAX_TRACKS = 1000;

/** The numbers of one column that have the same labels, in the order of the file and with its times as written. */
export interface Track extends Meaning {
  exported?: ParsedSeries['exported'] & { metric: Metric };
  currency?: string;
  costSize: number;
  /** Its values are differences of readings, so amounts. */
  isDifference: boolean;
  /** Whether rows give both ends. If not, `end` is NaN, or follows from a stated length. */
  hasEnds: boolean;
  /** Whether its times are instants, not wall times. */
  isExact: boolean;
  namedOffset?: NamedOffset;
  /** Its times are a date plus the number of the interval. */
  isNumbered: boolean;
  /** Its rows come a time of day at a time, not a day at a time. */
  isAcross: boolean;
  wholeRows: WholeRow[];
  hasTimes: boolean;
  hasEndTimes: boolean;
  grain: Moment['grain'];
  side: Timing['side'];
  /** A blank value is NaN: its row still shows how long the intervals are. */
  rows: Readings;
  /** The last date on which a row had the time 00:00. */
  lastMidnight?: number;
  hasHour24?: boolean;
  /** The offset with which its earliest time is written. */
  offset?: number;
}

/** A dial goes on from 9999 to 0000. */
function riseOf(previous: number, present: number): number {
  const turn = 10 ** Math.ceil(Math.log10(previous + 1));
  return present - previous + (turn >= 1000 && previous - present > 0.7 * turn ? turn : 0);
}

/** Sorts the rows of a sheet's tables into tracks. */
export class Tracks {
  private readonly byKey = new Map<string, Track>();
  /** The tracks of the present table by a row's labels, one for each value column; a text says why there is none. */
  private readonly byLabels = new Map<string, (Track | string)[]>();
  private layout!: Layout;
  private facts!: Facts;
  private keyColumns: number[] = [];
  /** The date for rows that have none of their own. */
  private dayAbove: Cell = '';
  private lastClock = 0;

  constructor(
    private readonly moments: MomentReader,
    private readonly numbers: NumberReader,
    private readonly context: ReadingContext,
  ) {}

  all(): Track[] {
    return [...this.byKey.values()];
  }

  begin(layout: Layout, facts: Facts, day?: Cell): void {
    this.dayAbove = day ?? (layout === this.layout ? this.dayAbove : '');
    [this.layout, this.facts] = [layout, facts];
    this.keyColumns = [...layout.identities, ...layout.labels].map(({ index }) => index).concat(layout.units);
    this.byLabels.clear();
    this.lastClock = 0;
  }

  /** False for a row that is not one of the table's. */
  take(row: Row): boolean {
    const { layout, numbers } = this;
    const { timing, values } = layout;
    const { line, cells } = row;
    const { remarks } = this.context;
    const time = timing ? timeOf(cells, timing, this.moments, this.dayAbove) : this.clockOf(cells);
    if (timing?.isDateAbove) {
      const day = time ? cells[timing.first.date ?? -1] : dayIn([cells]);
      if (day) this.dayAbove = day;
      if (day && !time && cells.filter((cell) => cell !== '').length === 1) return true;
    }
    if (!time || (!timing && values.every(({ index }) => Number.isNaN(numbers.read(cells[index] ?? ''))))) return false;
    if (timing?.twins.some((index) => cells[index] && cells[index] !== cells[timing.first.date ?? -1]))
      throw new RequestError(
        `Line ${line} has tables side by side, each with its own dates. Put each in a sheet or file of its own.`,
        'body',
      );
    const slotted = values[0].slot && this.slotsOf(cells, time);
    const isLongDay = slotted && slotted.length > values.length;
    if (cells.length > layout.width && !isLongDay && this.hasSplitNumber(cells)) {
      remarks.skip(line, 'It has more cells than the header: a number with a comma may lack its quotation marks.');
      return true;
    }
    if (slotted && !isLongDay && cells.slice(layout.width).some((cell) => numbers.read(cell)))
      remarks.skip(line, 'It has more values than the header has times. Those beyond the header were left out.');
    if (layout.asides.some((index) => saysTotal(cells[index]))) {
      remarks.skip(line, TOTAL_ROW);
      return true;
    }
    let key = '';
    for (const index of this.keyColumns) key += `${cells[index] ?? ''}\n`;
    let hasValue = false;
    for (let index = 0; index < (slotted ?? values).length; index++) {
      const { position, cell, when } = slotted?.[index] ?? {
        position: index,
        cell: cells[values[index].index] ?? '',
        when: time,
      };
      if (this.takeCell(row, key, position, cell, when)) hasValue = true;
    }
    if (!hasValue) remarks.skip(line, NO_VALUE);
    return true;
  }

  /** False for a blank. */
  private takeCell(
    { line, cells }: Row,
    key: string,
    position: number,
    cell: Cell,
    when: RowTime | undefined,
  ): boolean {
    const { numbers } = this;
    const { remarks } = this.context;
    const column = this.layout.values[position];
    let value = numbers.read(cell);
    const { suffix } = numbers;
    if (column.minus !== undefined) value = riseOf(numbers.read(cells[column.minus] ?? ''), value);
    const multiplier = column.times === undefined ? 1 : numbers.read(cells[column.times] ?? '');
    // One that is not whole turns a volume into energy.
    if (Number.isInteger(multiplier) && multiplier > 1) value *= multiplier;
    const isEmpty = Number.isNaN(value) && isBlank(cell);
    const tracks = this.tracksFor(suffix ? key + suffix : key);
    if (when) tracks[position] ??= this.trackOf(cells, column, when, suffix);
    const track = when ? tracks[position] : `${quoted(column.header)} is no time of this row.`;
    if (typeof track === 'string' || !when) {
      if (!isEmpty) remarks.skip(line, track as string);
      return !isEmpty;
    }
    if (Number.isNaN(value) && !isEmpty)
      remarks.skip(line, `${quoted(cell)} in ${quoted(column.header)} is not a number.`);
    this.add(track, when, value, column.cost ? this.costOf(cells, column.cost, track) : Number.NaN, line);
    return !isEmpty;
  }

  private hasSplitNumber(cells: readonly Cell[]): boolean {
    const { values, width } = this.layout;
    const isDigits = (cell: Cell | undefined): boolean => typeof cell === 'string' && /^-?\d+(\.\d+)?$/.test(cell);
    const isWhole = (index: number): boolean => /^-?\d+$/.test(String(cells[index]));
    const spills = cells.slice(width).some((cell) => cell !== '');
    return values.some(
      ({ index, cost }) =>
        isWhole(index) &&
        isDigits(cells[index + 1]) &&
        (spills || (cost?.index !== index + 1 && !values.some((other) => other.index === index + 1))),
    );
  }

  /** The time of a row whose dates are in the header. */
  private clockOf(cells: readonly Cell[]): RowTime | undefined {
    const { clock } = this.layout;
    if (clock === undefined) return cells.some(saysTotal) ? undefined : { start: {} };
    const cell = cells[clock] ?? '';
    const time = (this.moments.range(cell)?.[0] ?? this.moments.time(cell, true))?.time;
    if (time === undefined) return undefined;
    this.lastClock = time === 0 && this.lastClock >= 22 * HOUR ? DAY : time;
    return { start: { time: this.lastClock } };
  }

  private slotsOf(cells: readonly Cell[], { start }: RowTime): Slotted[] {
    const { layout, facts, moments } = this;
    const isFixed = (layout.timing?.offset ?? facts.offset)?.isLiteral;
    return slottedCells(cells, layout, start, { moments, zone: isFixed ? undefined : this.context.zone });
  }

  private tracksFor(key: string): (Track | string)[] {
    let tracks = this.byLabels.get(key);
    if (!tracks) {
      tracks = [];
      if (this.byLabels.set(key, tracks).size > MAX_TRACKS)
        throw new RequestError(
          `The file has more than the limit of ${MAX_TRACKS} different meters and labels.`,
          'body',
          'too_large',
        );
    }
    return tracks;
  }

  private costOf(cells: readonly Cell[], { index, header }: NonNullable<ValueColumn['cost']>, track: Track): number {
    const cost = this.numbers.read(cells[index] ?? '');
    if (!track.costSize && !Number.isNaN(cost)) {
      const code = String(cells[this.layout.currency ?? -1] ?? '');
      const { currency, size } = moneyIn(`${header} ${cells[index]} ${code}`, this.context.zone.name);
      [track.currency, track.costSize] = [/^[A-Z]{3}$/.test(code) ? code : currency, size];
    }
    return cost * track.costSize;
  }

  private add(track: Track, { start, end, length }: RowTime, value: number, cost: number, line: number): void {
    const { zone, remarks } = this.context;
    const { rows } = track;
    const date = start.date as number;
    let from = date + (start.time ?? 0);
    if (start.time === DAY && !end) track.hasHour24 = true;
    // A day that runs from 00:15 to 00:00 ends at 24:00, also where the newest comes first.
    if (!end && !track.isExact && !track.isNumbered) {
      const last = rows.start[rows.length - 1];
      const isLate = last >= date + 22 * HOUR && last < date + DAY;
      if (start.time === 0 && isLate && track.lastMidnight !== date) from += DAY;
      else if (start.time === 0) track.lastMidnight = date;
      else if (isLate && from < last && rows.start[rows.length - 2] === date) rows.start[rows.length - 2] += DAY;
    }
    if (start.time === undefined && !end && start.grain)
      track.wholeRows.push({
        line,
        grain: start.grain,
        mayBeMidnight: start.grain === 'day' && this.layout.timing?.first.time === undefined,
      });
    let to = end ? (end.date ?? date) + (end.time ?? 0) : from + (length ?? Number.NaN);
    if (end && end.time !== undefined && to <= from && (end.date ?? date) === date && start.offset === undefined) {
      const isClockChange = from - to < HOUR && zone.instantsAt(from).length === 2;
      if (!isClockChange && (end.date === undefined || end.time === 0)) to += DAY;
    } else if (end && end.date === undefined && to - (end.offset ?? start.offset ?? 0) <= from - (start.offset ?? 0))
      to += DAY;
    if (end?.grain === 'month') to = Date.UTC(new Date(to).getUTCFullYear(), new Date(to).getUTCMonth() + 1, 0);
    if (start.offset !== undefined) [from, to] = [from - start.offset, to - (end?.offset ?? start.offset)];
    if (track.isExact !== (start.offset !== undefined)) {
      const adapt = (time: number): number =>
        Number.isNaN(time) ? time : track.isExact ? zone.firstInstantAt(time) : zone.wallTime(time);
      [from, to] = [adapt(from), adapt(to)];
    }
    if (track.hasEnds && !end) {
      if (!Number.isNaN(value)) remarks.skip(line, 'It has no end.');
      return;
    }
    track.hasTimes ||= Boolean(start.time) || track.isExact;
    track.hasEndTimes ||= Boolean(end?.time) || track.isExact;
    if (start.grain === 'day' || track.grain === 'year') track.grain = start.grain;
    if (!(from > rows.start[rows.length - 1])) track.offset = start.offset;
    remarks.count();
    rows.add(from, to, value * (track.scale?.size ?? 1), cost, line);
  }

  /** A column may name another zone than the one that its times are being read in. */
  private checkZone(named: string, { start }: RowTime): void {
    const { zone, settings } = this.context;
    if (settings.timezone || start.offset !== undefined || !named.includes('/') || !isTimeZone(named)) return;
    if (zoneNamed(named).offsetAt(start.date ?? 0) === zone.offsetAt(start.date ?? 0)) return;
    throw ambiguityError(`The file says that its times are in ${named}, not ${zone.name}.`, 'timezone', named);
  }

  private trackOf(cells: readonly Cell[], column: ValueColumn, time: RowTime, suffix: string): Track | string {
    const { layout, facts } = this;
    const text = (index: number | undefined): string => textAt(cells, index);
    const about = meaningOf(cells, column, suffix, { layout, facts, context: this.context });
    if (typeof about === 'string') return about;
    this.checkZone(text(layout.timing?.zone), time);
    const metric = text(layout.exported?.metric).toLowerCase() as Metric;
    const id = text(layout.exported?.meter).toLowerCase();
    const isExported = METRIC_NAMES.includes(metric) && METER_ID.test(id) && id.length <= MAX_METER_ID_LENGTH;
    // Columns may share a header, as "Volume" does beside each register's name.
    const key = JSON.stringify([about, column.slot ? 0 : column.index]);
    const track = this.byKey.get(key) ?? {
      ...about,
      exported: isExported
        ? {
            id,
            metric,
            name: text(layout.exported?.name),
            timezone: text(layout.timing?.zone),
            unit: about.scale?.unit,
          }
        : undefined,
      costSize: 0,
      isDifference: column.minus !== undefined,
      hasEnds: time.end !== undefined,
      isExact: time.start.offset !== undefined,
      namedOffset: layout.timing?.offset ?? facts.offset,
      isNumbered: layout.timing?.ordinal !== undefined,
      isAcross: layout.clock !== undefined,
      wholeRows: [],
      hasTimes: false,
      hasEndTimes: false,
      grain: time.start.grain,
      side: column.slot ? undefined : layout.timing?.side,
      rows: new Readings(),
    };
    if (this.byKey.set(key, track).size > MAX_TRACKS)
      throw new RequestError(
        `The file has more than the limit of ${MAX_TRACKS} different meters and labels.`,
        'body',
        'too_large',
      );
    return track;
  }
}
