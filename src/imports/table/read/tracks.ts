import { MAX_METER_ID_LENGTH, METER_ID } from '../../../metering/meter.ts';
import { METRIC_NAMES, type Metric } from '../../../metering/metrics.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { isTimeZone, zoneNamed } from '../../../metering/zone.ts';
import { groupBy } from '../../combine.ts';
import { MAX_LISTED_SKIPS, NO_VALUE, quoted, type ReadingContext } from '../../findings.ts';
import { Readings } from '../../readings.ts';
import { ambiguityError } from '../../settings.ts';
import { type Cell, type Column, isFilled, nameOf, type Row, textAt } from '../cells.ts';
import type { MomentReader } from '../moments.ts';
import { moneyIn } from '../money.ts';
import { isBlank, type NumberReader } from '../numbers.ts';
import { dayIn, type Facts } from '../recognise/facts.ts';
import { type RowTime, RowTimes } from './row-time.ts';
import { slottedCells } from './slots.ts';
import type { Block, Table, ValueColumn } from './table.ts';
import { saysTotal, TOTAL_ROW } from './totals.ts';
import { addRow, type Track } from './track.ts';

const MAX_TRACKS = 1000;

/** A block whose rows are being read. */
interface OpenBlock extends Block {
  times: RowTimes;
  /** The tracks by a row's labels, one for each value column. */
  byLabels: Map<string, Track[]>;
}

/** A dial goes on from 9999 to 0000. */
function riseOf(previous: number, present: number): number {
  const turn = 10 ** Math.ceil(Math.log10(previous + 1));
  return present - previous + (turn >= 1000 && previous - present > 0.7 * turn ? turn : 0);
}

/** Sorts the rows of a sheet's tables into tracks. */
export class Tracks {
  private readonly byKey = new Map<string, Track>();
  private table!: Table;
  private blocks: OpenBlock[] = [];
  private facts!: Facts;
  /** Whether the row at hand has had a cell of usage that is not blank. */
  private hasValue = false;

  constructor(
    private readonly moments: MomentReader,
    private readonly numbers: NumberReader,
    private readonly context: ReadingContext,
  ) {}

  /** Each with its label. What stands above a section is part of that only where a table's sections differ in it. */
  all(): Track[] {
    const tracks = [...this.byKey.values()];
    const sectionOf = ({ facts }: Track): unknown[] => [
      facts.identity,
      facts.direction,
      facts.medium,
      facts.scale?.unit,
    ];
    for (const same of groupBy(tracks, ({ table }) => [table.id])) {
      const differs = (_: unknown, part: number): boolean => new Set(same.map((one) => sectionOf(one)[part])).size > 1;
      for (const track of same) {
        const { meters, labels, unit, suffix } = track.texts;
        track.label = [...sectionOf(track).filter(differs), ...meters, ...labels, unit, suffix]
          .filter(Boolean)
          .join(', ')
          .slice(0, 1000);
      }
    }
    return tracks;
  }

  /** `day` is a date above the header. */
  begin(table: Table, facts: Facts, day?: Cell): void {
    const dayAbove = day ?? (table === this.table ? this.blocks[0].times.dayAbove : '');
    [this.table, this.facts] = [table, facts];
    this.blocks = table.blocks.map((block) => ({
      ...block,
      times: Object.assign(new RowTimes(block.timing, this.moments), { dayAbove }),
      byLabels: new Map(),
    }));
  }

  /** False for a row that is not one of the table's. */
  take(row: Row): boolean {
    let isDated = false;
    this.hasValue = false;
    for (const block of this.blocks) {
      const time = this.timeOf(block, row.cells);
      if (block.timing.isDateAbove && this.isDayHeading(block, row.cells, time)) return true;
      if (time) this.takeBlock(block, row, time);
      else if (isDated && block.values.some(({ index }) => !Number.isNaN(this.numbers.read(row.cells[index] ?? ''))))
        this.context.remarks.lose(row.line, 'The table to the side has no date and time that can be read.');
      isDated ||= time !== undefined;
    }
    if (isDated && !this.hasValue) this.context.remarks.skip(row.line, NO_VALUE);
    return isDated;
  }

  private timeOf({ times, slots }: OpenBlock, cells: readonly Cell[]): RowTime | undefined {
    if (slots[0]?.slot.is !== 'date') return times.of(cells);
    const hasNumber = slots.some(({ index }) => !Number.isNaN(this.numbers.read(cells[index] ?? '')));
    return hasNumber && !cells.some(saysTotal) ? times.clockOf(cells) : undefined;
  }

  /** Keeps a row's date for the rows below it. True if the row has nothing else. */
  private isDayHeading({ timing, times }: OpenBlock, cells: readonly Cell[], time: RowTime | undefined): boolean {
    const day = time ? cells[timing.first.date ?? -1] : dayIn([cells]);
    if (day) times.dayAbove = day;
    return Boolean(day) && !time && cells.filter(isFilled).length === 1;
  }

  private takeBlock(block: OpenBlock, row: Row, time: RowTime): void {
    const { line, cells } = row;
    const { remarks } = this.context;
    let key = '';
    for (const index of block.keys) key += `${cells[index] ?? ''}\n`;
    if (block.asides.some((index) => saysTotal(cells[index]) && !this.isMostlyTotal(index)))
      remarks.skip(line, TOTAL_ROW);
    else if (block.slots.length > 0) this.takeSlots(block, row, key, time);
    else if (cells.length > this.table.columns.length && this.hasSplitNumber(block, cells))
      remarks.lose(line, 'It has more cells than the header: a number with a comma may lack its quotation marks.');
    else
      for (let position = 0; position < block.values.length; position++)
        this.takeCell(block, row, key, position, cells[block.values[position].index] ?? '', time);
  }

  private isMostlyTotal(index: number): boolean {
    const { firstRows } = this.table;
    return firstRows.filter(({ cells }) => saysTotal(cells[index])).length > firstRows.length / 2;
  }

  private takeSlots(block: OpenBlock, row: Row, key: string, { start }: RowTime): void {
    const { table, facts, moments, numbers } = this;
    const { remarks, zone } = this.context;
    const width = table.columns.length;
    const isFixed = table.layout.utc_offset ? table.layout.utc_offset !== 'local' : facts.offset?.isLiteral;
    const slotted = slottedCells(row.cells, block.slots, width, start, { moments, zone: isFixed ? undefined : zone });
    if (slotted.length <= block.slots.length && row.cells.slice(width).some((cell) => numbers.read(cell))) {
      if (this.hasSplitNumber({ values: block.slots }, row.cells)) {
        remarks.lose(
          row.line,
          'It has more cells than the header: a number with a comma may lack its quotation marks.',
        );
        return;
      }
      remarks.lose(row.line, 'It has more values than the header has times. Those beyond the header were left out.');
    }
    for (const { header, cell, when } of slotted) {
      if (when) this.takeCell(block, row, key, 0, cell, when);
      else remarks.lose(row.line, `${quoted(header)} is no time of this row.`);
    }
  }

  private takeCell(block: OpenBlock, row: Row, key: string, position: number, cell: Cell, time: RowTime): void {
    const { numbers } = this;
    const { remarks, zone } = this.context;
    const { line, cells } = row;
    const column = block.values[position];
    let value = numbers.read(cell);
    const { suffix } = numbers;
    if (column.minus !== undefined) value = riseOf(numbers.read(cells[column.minus] ?? ''), value);
    const multiplier = column.times === undefined ? 1 : numbers.read(cells[column.times] ?? '');
    // One that is not whole turns a volume into energy.
    if (Number.isInteger(multiplier) && multiplier > 1) value *= multiplier;
    const isEmpty = Number.isNaN(value) && isBlank(cell);
    this.hasValue ||= !isEmpty;
    const tracks = this.tracksFor(block, suffix ? key + suffix : key);
    tracks[position] ??= this.trackOf(block, cells, column, time, suffix);
    const track = tracks[position];
    // Only the first are listed, so the others can share a text.
    if (Number.isNaN(value) && !isEmpty)
      track.unread.push({
        line,
        reason:
          track.unread[MAX_LISTED_SKIPS]?.reason ?? `${quoted(cell)} in ${quoted(nameOf(column))} is not a number.`,
      });
    if (track.hasEnds && !time.end) {
      if (!Number.isNaN(value)) remarks.lose(line, 'It has no end.');
      return;
    }
    remarks.count();
    addRow(track, time, value, column.cost ? this.costOf(cells, column.cost, track) : Number.NaN, line, zone);
  }

  private hasSplitNumber({ values }: { values: (Column & { cost?: Column })[] }, cells: readonly Cell[]): boolean {
    const isDigits = (cell: Cell | undefined): boolean => typeof cell === 'string' && /^-?\d+(\.\d+)?$/.test(cell);
    const isWhole = (index: number): boolean => /^-?\d+$/.test(String(cells[index]));
    const spills = cells.slice(this.table.columns.length).some(isFilled);
    return values.some(
      ({ index, cost }) =>
        isWhole(index) &&
        isDigits(cells[index + 1]) &&
        (spills || (cost?.index !== index + 1 && !values.some((other) => other.index === index + 1))),
    );
  }

  private tracksFor({ byLabels }: OpenBlock, key: string): Track[] {
    let tracks = byLabels.get(key);
    if (!tracks) {
      tracks = [];
      byLabels.set(key, tracks);
    }
    return tracks;
  }

  private costOf(cells: readonly Cell[], { index, header }: Column, track: Track): number {
    const cost = this.numbers.read(cells[index] ?? '');
    if (!track.costSize && !Number.isNaN(cost)) {
      const code = textAt(cells, track.block.currency);
      const { currency, size } = moneyIn(`${header} ${cells[index]} ${code}`, this.context.zone.name);
      [track.currency, track.costSize] = [/^[A-Z]{3}$/.test(code) ? code : currency, size];
    }
    return cost * track.costSize;
  }

  /** A column or its header may name another zone than the one that its times are being read in. */
  private checkZone({ timing }: Block, cells: readonly Cell[], { start }: RowTime): void {
    const { zone, settings } = this.context;
    const header = this.table.columns[timing.first.date ?? -1]?.header ?? '';
    const named = textAt(cells, timing.zone) || (/\b[A-Z][a-z]+\/[A-Z][\w/]+/.exec(header)?.[0] ?? '');
    if (settings.timezone || start.offset !== undefined || !named.includes('/') || !isTimeZone(named)) return;
    if (zoneNamed(named).offsetAt(start.date ?? 0) === zone.offsetAt(start.date ?? 0)) return;
    throw ambiguityError(`The file says that its times are in ${named}, not ${zone.name}.`, 'timezone', named);
  }

  private trackOf(block: Block, cells: readonly Cell[], column: ValueColumn, time: RowTime, suffix: string): Track {
    const { table, facts } = this;
    const text = (index: number | undefined): string => (isBlank(cells[index ?? -1]) ? '' : textAt(cells, index));
    const texts = {
      meters: block.meters.map(({ index }) => text(index)),
      labels: column.labels.map(({ index }) => text(index)),
      unit: text(column.unit),
      suffix,
    };
    this.checkZone(block, cells, time);
    const metric = text(block.exported?.metric).toLowerCase() as Metric;
    const id = texts.meters[0]?.toLowerCase() ?? '';
    const isExported = METRIC_NAMES.includes(metric) && METER_ID.test(id) && id.length <= MAX_METER_ID_LENGTH;
    const key = JSON.stringify([table.id, column.index, texts, facts]);
    const track = this.byKey.get(key) ?? {
      ...{ table, block, column, texts, facts, label: '', isMetricStated: true, costSize: 0 },
      exported: isExported
        ? { id, metric, name: text(block.exported?.name), timezone: text(block.timing.zone) }
        : undefined,
      hasEnds: time.end !== undefined,
      isExact: time.start.offset !== undefined,
      ...{ wholeRows: [], unread: [], hasClock: false, hasTimes: false, hasEndTimes: false, grain: time.start.grain },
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
