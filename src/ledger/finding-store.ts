import { z } from 'zod';
import type { Span } from '../metering/time.ts';
import {
  BOOKINGS,
  FINDING_KINDS,
  type Finding,
  VALIDATED_KINDS,
  type ValidatedKind,
  VERDICTS,
} from '../metering/validation/finding.ts';
import type { Database } from './database.ts';
import { Table } from './table.ts';

/** A finding belongs to one kind of reading or to a formula, or tells how an upgrade changed the meter's usage. */
export const FINDING_SERIES = [...VALIDATED_KINDS, 'upgrade', 'formula'] as const;
export type FindingSeries = (typeof FINDING_SERIES)[number];

/** The `settled` of a finding that later readings may still change. */
export const OPEN = Number.MAX_SAFE_INTEGER;

const owned = { meter: z.number(), series: z.enum(FINDING_SERIES) };
const finding = z.object({
  kind: z.enum(FINDING_KINDS),
  start: z.number(),
  end: z.number(),
  booking: z.enum(BOOKINGS),
  amount: z.number(),
  rest: z.number(),
  before: z.number(),
  seen: z.number(),
  skipped: z.number(),
  innerScale: z.number(),
  scale: z.number(),
  isLarge: z.boolean(),
}) satisfies z.ZodType<Finding>;

/** `settled` is the time of the reading with which it became final. */
const findingRow = finding.extend({ ...owned, settled: z.number() });
/** A validator's state after the readings up to `at`, of which `readings` came since the checkpoint before. */
const checkpointRow = z.object({ ...owned, at: z.number(), readings: z.number(), state: z.looseObject({}) });
/** `finding` is what the owner saw when deciding. */
const verdictRow = z.object({
  ...owned,
  start: z.number(),
  end: z.number(),
  verdict: z.enum(VERDICTS),
  givenAt: z.number(),
  finding,
});

export type StoredFinding = z.infer<typeof findingRow>;
export type Checkpoint = z.infer<typeof checkpointRow>;
export type StoredVerdict = z.infer<typeof verdictRow>;

export const OF_SERIES = 'WHERE meter = ? AND series = ?';

/** The tables of validation. Only the verdicts are the owner's; the rest follows from them and the readings. */
export class FindingStore {
  readonly findings: Table<StoredFinding>;
  readonly checkpoints: Table<Checkpoint>;
  readonly verdicts: Table<StoredVerdict>;

  constructor(readonly database: Database) {
    this.findings = new Table(database, 'findings', findingRow);
    this.checkpoints = new Table(database, 'checkpoints', checkpointRow);
    this.verdicts = new Table(database, 'verdicts', verdictRow);
  }

  /** The findings that share time with the span, in order of their ends. */
  overlapping(meter: number, series: FindingSeries, span: Span): StoredFinding[] {
    const after = `${OF_SERIES} AND end > ?`;
    if (series === 'interval')
      return this.findings.select(`${after} AND start < ? ORDER BY end`, meter, series, span.start, span.end);
    // The others do not overlap each other, so only one can reach past the span.
    const within = this.findings.select(`${after} AND end <= ? ORDER BY end`, meter, series, span.start, span.end);
    const last = this.findings.first(`${after} ORDER BY end`, meter, series, span.end);
    return last && last.start < span.end ? [...within, last] : within;
  }

  /** The power of ten by which a counter's readings are multiplied at an instant that no finding covers. */
  scaleAt(meter: number, instant: number): number {
    return this.findings.first(`${OF_SERIES} AND end <= ? ORDER BY end DESC`, meter, 'counter', instant)?.scale ?? 0;
  }

  verdictsOn(meter: number, series: FindingSeries, span: Span): StoredVerdict[] {
    return this.verdicts.select(
      `${OF_SERIES} AND end > ? AND start < ? ORDER BY end`,
      meter,
      series,
      span.start,
      span.end,
    );
  }

  removeVerdict({ meter, series, start, end }: StoredVerdict): void {
    this.verdicts.delete(`${OF_SERIES} AND end = ? AND start = ?`, meter, series, end, start);
  }

  checkpointBefore(meter: number, series: ValidatedKind, instant: number): Checkpoint | undefined {
    return this.checkpoints.first(`${OF_SERIES} AND at < ? ORDER BY at DESC`, meter, series, instant);
  }

  checkpointAfter(meter: number, series: ValidatedKind, instant: number): Checkpoint | undefined {
    return this.checkpoints.first(`${OF_SERIES} AND at > ? ORDER BY at`, meter, series, instant);
  }

  /** Whether the meter's stored findings are not to be trusted yet, because its history is being validated anew. */
  isBeingValidated(meter: number): boolean {
    const statement = this.database.sql('SELECT 1 FROM revalidations WHERE meter = ? AND rebooked_until IS NULL');
    return statement.get(meter) !== undefined;
  }
}
