import { MAX_METER_ID_LENGTH, METER_ID } from '../../metering/meter.ts';
import { METRIC_NAMES, type Medium, type Metric } from '../../metering/metrics.ts';
import { Refusal } from '../../metering/refusal.ts';
import { DAY, HOUR } from '../../metering/time.ts';
import { isTimeZone, zoneNamed } from '../../metering/zone.ts';
import { type FoundSeries, quoted, type ReadingContext } from '../findings.ts';
import { Readings } from '../readings.ts';
import { optionNamed, unsettled } from '../settings.ts';
import type { Facts } from './facts.ts';
import type { Layout, ValueColumn } from './layout.ts';
import type { Moment, MomentReader } from './moments.ts';
import { moneyIn } from './money.ts';
import { isBlank, type NumberReader } from './numbers.ts';
import type { Cell, Row } from './sheet.ts';
import { type RowTime, type Timing, timeOf } from './timing.ts';
import { type Scale, unitIn, unitNamed, wordsOf } from './unit-words.ts';
import { type Direction, directionOf, mediumOf, WORDS } from './vocabulary.ts';

const MAX_TRACKS = 1000;

/** The numbers of one column that have the same labels, in the order of the file and with its times as written. */
export interface Track {
  table: string;
  column: string;
  /** The header and the labels, in the file's words. */
  label: string;
  words: string;
  identity: string;
  /** A second name of the meter, or a label that was not understood. */
  tag: string;
  /** A part of the usage, such as the night's; empty for the whole. */
  register: string;
  direction: Direction | undefined;
  medium: Medium | undefined;
  scale: Scale | undefined;
  /** The unit is the option's, not the file's. */
  isUnitChosen: boolean;
  exported?: FoundSeries['exported'] & { metric: Metric };
  currency?: string;
  costSize: number;
  /** Its values are differences of readings, so amounts. */
  isDifference: boolean;
  /** Whether rows give both ends. If not, `end` is NaN, or follows from a stated length. */
  hasEnds: boolean;
  /** Whether its times are instants, not wall times. */
  isExact: boolean;
  hasTimes: boolean;
  hasEndTimes: boolean;
  grain: Moment['grain'];
  side: Timing['side'];
  /** A blank value is NaN: its row still shows how long the intervals are. */
  rows: Readings;
  /** The last date on which a row had the time 00:00. */
  lastMidnight?: number;
}

/** Sorts the rows of a sheet's tables into tracks. */
export class Tracks {
  private readonly byKey = new Map<string, Track>();
  /** The tracks of the present table by a row's labels, one for each value column; a text says why there is none. */
  private readonly byLabels = new Map<string, (Track | string)[]>();
  private layout!: Layout;
  private facts!: Facts;
  private keyColumns: number[] = [];

  constructor(
    private readonly moments: MomentReader,
    private readonly numbers: NumberReader,
    private readonly context: ReadingContext,
  ) {}

  all(): Track[] {
    return [...this.byKey.values()];
  }

  begin(layout: Layout, facts: Facts): void {
    [this.layout, this.facts] = [layout, facts];
    this.keyColumns = [...layout.identities, ...layout.labels].map(({ index }) => index).concat(layout.units);
    this.byLabels.clear();
  }

  /** False for a row that is not one of the table's. */
  take({ line, cells }: Row): boolean {
    const { layout, numbers } = this;
    const { remarks } = this.context;
    const time = layout.timing && timeOf(cells, layout.timing, this.moments);
    if (layout.timing ? !time : !layout.values.some(({ index }) => !Number.isNaN(numbers.read(cells[index] ?? ''))))
      return false;
    if (cells.length > layout.width && this.hasSplitNumber(cells)) {
      remarks.skip(line, 'It has more cells than the header: a number with a comma may lack its quotation marks.');
      return true;
    }
    let key = '';
    for (const index of this.keyColumns) key += `${cells[index] ?? ''}\n`;
    let hasValue = false;
    for (let position = 0; position < layout.values.length; position++) {
      const column = layout.values[position];
      const cell = cells[column.index] ?? '';
      let value = numbers.read(cell);
      const { suffix } = numbers;
      if (column.minus !== undefined) value -= numbers.read(cells[column.minus] ?? '');
      const isEmpty = Number.isNaN(value) && isBlank(cell);
      hasValue ||= !isEmpty;
      const when = column.slot ? this.slotTime(column, time) : time;
      const tracks = this.tracksFor(suffix ? key + suffix : key);
      if (when) tracks[position] ??= this.trackOf(cells, column, when, suffix);
      const track = when ? tracks[position] : `${quoted(column.header)} is not a date.`;
      if (typeof track === 'string' || !when) {
        if (!isEmpty) remarks.skip(line, track as string);
        continue;
      }
      if (Number.isNaN(value) && !isEmpty)
        remarks.skip(line, `${quoted(cell)} in ${quoted(column.header)} is not a number.`);
      this.add(track, when, value, column.cost ? this.costOf(cells, column.cost, track) : Number.NaN, line);
    }
    if (!hasValue) remarks.skip(line, 'It has no value.');
    return true;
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

  private slotTime({ slot }: ValueColumn, day: RowTime | undefined): RowTime | undefined {
    if (day) return { start: { ...slot?.start, date: day.start.date, grain: 'day' }, end: slot?.end };
    const start = this.moments.date(slot?.cell ?? '');
    return start && { start };
  }

  private tracksFor(key: string): (Track | string)[] {
    let tracks = this.byLabels.get(key);
    if (!tracks) {
      tracks = [];
      if (this.byLabels.set(key, tracks).size > MAX_TRACKS)
        throw new Refusal(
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
    // A day that runs from 00:15 to 00:00 ends at 24:00.
    if (start.time === 0 && !end && !track.isExact) {
      const last = rows.start[rows.length - 1];
      if (track.lastMidnight !== date && last >= date + 22 * HOUR && last < date + DAY) from += DAY;
      else track.lastMidnight = date;
    }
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
    if (start.grain === 'day') track.grain = 'day';
    remarks.count();
    rows.add(from, to, value * (track.scale?.size ?? 1), cost, line);
  }

  /** A column may name another zone than the one that its times are being read in. */
  private checkZone(named: string, { start }: RowTime): void {
    const { zone, settings } = this.context;
    if (settings.timezone || start.offset !== undefined || !named.includes('/') || !isTimeZone(named)) return;
    if (zoneNamed(named).offsetAt(start.date ?? 0) === zone.offsetAt(start.date ?? 0)) return;
    throw unsettled(`The file says that its times are in ${named}, not ${zone.name}.`, 'timezone', named);
  }

  private trackOf(cells: readonly Cell[], column: ValueColumn, time: RowTime, suffix: string): Track | string {
    const { layout, facts } = this;
    const { settings, remarks } = this.context;
    const text = (index: number | undefined): string =>
      String(cells[index ?? -1] ?? '')
        .replace(/^'/, '')
        .slice(0, 100);
    const header = column.slot ? '' : column.header;
    const labels = layout.labels
      .map((label) => ({ text: text(label.index), words: wordsOf(text(label.index)), header: label.words }))
      .filter((label) => label.text);
    const [identity = '', ...aliases] = layout.identities.map(({ index }) => text(index));
    const sayings = [wordsOf(header), ...labels.map((label) => label.words)];
    if (
      labels.some(({ words }) =>
        /\b(demand|reactive|calculated|cost|compensation|max|maximum)\b|piekvermogen|blind|reactief/.test(words),
      )
    )
      return `${quoted(labels.map((label) => label.text).join(', '))} is not measured usage.`;

    this.checkZone(text(layout.timing?.zone), time);
    const unitCell = text(layout.units.includes(column.index + 1) ? column.index + 1 : layout.units[0]);
    const own = unitIn(column.header);
    // Beside "Usage" and "Meter reading (m³)", a column of units is about the first.
    const stated = suffix ? unitNamed(suffix) : unitCell && !own ? (unitNamed(unitCell) ?? unitIn(unitCell)) : own;
    if (
      !stated &&
      (suffix || unitCell) &&
      !(suffix.length === 1 || (!suffix && settings.unit && !/var|va\b|[€$£]|eur|usd/i.test(unitCell)))
    )
      return `${quoted(suffix || unitCell)} is not a unit of usage that Meterhouse knows.`;
    const chosen = settings.unit && { unit: settings.unit, size: 1 };
    const scale = stated ?? own ?? labels.map((label) => unitIn(label.text)).find(Boolean) ?? chosen ?? facts.scale;

    const entity = /^sensor\./.test(identity) ? [wordsOf(identity)] : [];
    const directions = [...sayings, ...entity].map(directionOf).filter(Boolean);
    // A title speaks for a table only where its columns do not tell directions apart themselves.
    const said = layout.values.flatMap(({ words }) => directionOf(words) ?? []);
    if (facts.direction && said.every((direction) => direction === 'usage')) directions.push(facts.direction);
    if (facts.hint && said.length + directions.length === 0) {
      directions.push(facts.hint);
      remarks.note(
        `The name of the file or sheet was taken to mean ${facts.hint}. Otherwise set ${optionNamed('metric')}.`,
      );
    }
    const isRegister = (label: (typeof labels)[number]): boolean =>
      WORDS.register.test(label.words) || WORDS.tariffPeriod.test(label.header);
    const metric = text(layout.exported?.metric).toLowerCase() as Metric;
    const id = text(layout.exported?.meter).toLowerCase();
    const isExported = METRIC_NAMES.includes(metric) && METER_ID.test(id) && id.length <= MAX_METER_ID_LENGTH;
    const about = {
      table: layout.signature,
      column: header,
      label: [header, ...labels.map((label) => label.text)].filter(Boolean).join(', ') || 'the columns of intervals',
      identity: identity || facts.identity,
      tag: [...aliases, ...labels.filter((label) => !isRegister(label)).map((label) => label.text)].join(' '),
      register: [
        WORDS.register.test(sayings[0]) ? sayings[0] : '',
        ...labels.filter(isRegister).map((label) => label.words),
      ]
        .join(' ')
        .trim(),
      direction: directions.find((direction) => direction !== 'usage') ?? directions[0],
      medium: [...sayings, ...entity].map(mediumOf).find(Boolean) ?? facts.medium,
      scale,
    };
    // Columns may share a header, as "Volume" does beside each register's name.
    const key = JSON.stringify([about, column.slot ? 0 : column.index]);
    const track = this.byKey.get(key) ?? {
      ...about,
      words: sayings.join(' '),
      exported: isExported
        ? { id, metric, name: text(layout.exported?.name), timezone: text(layout.timing?.zone), unit: scale?.unit }
        : undefined,
      isUnitChosen: chosen !== undefined && scale === chosen,
      costSize: 0,
      isDifference: column.minus !== undefined,
      hasEnds: time.end !== undefined,
      isExact: time.start.offset !== undefined,
      hasTimes: false,
      hasEndTimes: false,
      grain: time.start.grain,
      side: column.slot ? undefined : layout.timing?.side,
      rows: new Readings(),
    };
    if (this.byKey.set(key, track).size > MAX_TRACKS)
      throw new Refusal(
        `The file has more than the limit of ${MAX_TRACKS} different meters and labels.`,
        'body',
        'too_large',
      );
    return track;
  }
}
