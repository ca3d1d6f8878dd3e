import { z } from 'zod';
import type { Ledger } from '../ledger.ts';
import type { Settings } from '../settings.ts';

/** What became of a part of the ledger. `coarser`: the readings are gone, but the usage by quarter-hour is not. */
export const OUTCOMES = ['lost', 'coarser', 'from_influxdb', 'from_backup', 'rebuilt'] as const;
export const ACTIONS = ['repair', 'restore', 'influxdb'] as const;

const storedNote = z.object({
  outcome: z.enum(OUTCOMES),
  /** Such as `readings`, or `the setting "access/tokens"`. */
  what: z.string(),
  meter: z.string().optional(),
  span: z.object({ start: z.number(), end: z.number() }).optional(),
});
const storedReport = z.object({
  action: z.enum(ACTIONS),
  at: z.number(),
  /** The ids of the backup that was used, and of the copy of the ledger as it was before. */
  backup: z.string().optional(),
  kept: z.string().optional(),
  notes: z.array(storedNote),
  isRead: z.boolean().optional(),
});

export type Note = z.infer<typeof storedNote>;
export type Report = z.infer<typeof storedReport>;

/** The latest reports, by their time. */
export function reportsIn(ledger: Ledger): Settings<Report> {
  return ledger.settings('maintenance/reports', storedReport);
}

const REPORTS_KEPT = 5;

export function storeReport(ledger: Ledger, report: Report): void {
  const reports = reportsIn(ledger);
  report.notes.sort((a, b) => OUTCOMES.indexOf(a.outcome) - OUTCOMES.indexOf(b.outcome));
  ledger.transaction(() => {
    reports.set(`${new Date(report.at).toISOString()} ${report.kept ?? ''}`, report);
    for (const [key] of reports.entries().slice(0, -REPORTS_KEPT)) reports.delete(key);
  });
}

/** Whether the owner should look at it: something is gone, or is back as it once was. */
export function needsReading({ action, notes, isRead }: Report): boolean {
  return action === 'repair' && !isRead && notes.some(({ outcome }) => outcome !== 'rebuilt');
}

const LEADS: Record<Note['outcome'], string> = {
  lost: 'Lost',
  coarser: 'Lost, but their usage is kept by the quarter-hour',
  from_influxdb: 'Taken from InfluxDB',
  from_backup: 'Taken from the backup, without any change or deletion since',
  rebuilt: 'Rebuilt',
};

/** A report as lines for the terminal or the log. */
export function describeReport({ action, backup, kept, notes }: Report): string[] {
  const lines = notes.map(({ outcome, what, meter, span }) => {
    const time = span && ` from ${new Date(span.start).toISOString()} to ${new Date(span.end).toISOString()}`;
    return `${LEADS[outcome]}: ${what}${meter ? ` of the meter "${meter}"` : ''}${time ?? ''}.`;
  });
  if (action === 'influxdb') return lines.length > 0 ? lines : ['InfluxDB has nothing that the ledger lacks.'];
  const keeping = kept ? [`The file as it was is kept as backups/${kept}.sqlite.`] : [];
  if (action === 'restore') return [`The backup ${backup} was restored.`, ...keeping, ...lines];
  // Of readings it is known what changed since the backup. Of other rows it is not.
  const isWhole = notes.every(({ outcome, span }) => outcome === 'rebuilt' || (outcome === 'from_backup' && span));
  return [
    `The ledger was repaired${backup ? `, with the backup ${backup}` : ''}.`,
    ...keeping,
    ...lines,
    ...(isWhole ? ['Nothing is lost.'] : []),
  ];
}
