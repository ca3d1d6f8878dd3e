import type { VNode } from 'preact';
import { MINUTE } from '../../../metering/time.ts';
import type { billReply } from '../../../tariffs/bill-routes.ts';
import { get } from '../../data/api.ts';
import { useLoad } from '../../data/load.ts';
import type { Bill, Meter } from '../../data/replies.ts';
import { Figure, Notice } from '../../ui/layout.tsx';
import { money, stated } from '../../words/figures.ts';
import { time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';

type Note = NonNullable<Bill['notes']>[number];

const NOTES: Record<Note['code'], Phrase> = {
  partial_period: 'The readings cover only part of this period, and so do its usage and fixed charges.',
  coarse_readings: 'The readings are too far apart to know the real peak, so "{name}" may be higher.',
  short_history: '"{name}" also depends on earlier months that have no readings. Import those to get it exact.',
  assumed_prices: 'Some of the prices are assumed, since the sensor did not give them.',
  no_export_meter: 'No export is credited. Choose the export meter in this tariff.',
  meter_left_out: '"{name}" is left out: it is gone, or has no price in this currency.',
  rate_incomplete: 'The loaded rate has terms that this bill leaves out. See the notes on the tariff.',
};

/** The names that the server gives to lines. All others are the owner's. */
const LINE_WORDS = [
  'Netted Earlier Usage',
  'Minimum Bill Adjustment',
  'Surplus True-up',
  'Export Fee',
  'Credit Brought Forward',
  'Credit Carried Forward',
  'Credit Over the Cap',
  'Credit Expired',
  'Export Credit',
  'Usage',
] as const satisfies Phrase[];

export function nameOfLine({ name, tier, kind }: Pick<Bill['lines'][number], 'name' | 'tier' | 'kind'>): string {
  const ending = kind && LINE_WORDS.find((words) => name.endsWith(words));
  if (!ending) return name;
  const start = name.slice(0, -ending.length);
  return (tier ? start.replace(`Tier ${tier}`, t('Tier {number}', { number: tier })) : start) + t(ending);
}

export function BillNotes({ notes = [] }: { notes: Note[] | undefined }): VNode {
  return (
    <>
      {notes.map(({ code, name = '' }) => (
        <Notice key={code + name} mood={code === 'partial_period' ? 'plain' : 'warn'}>
          {t(NOTES[code], { name })}
        </Notice>
      ))}
    </>
  );
}

/** The peaks and balances behind a bill's lines. */
export function BillFigures({ bill, zone }: { bill: Bill; zone: string }): VNode | null {
  const { demand = [], net_metering: netting, credit_carried, currency } = bill;
  if (demand.length === 0 && !netting && credit_carried === undefined) return null;
  return (
    <dl class="figures">
      {demand.map(({ name, start, peak_kw, billed_kw, peaks, cost }) => {
        const note = [
          peaks.map((peak) => time(peak.start, 'moment', zone)).join('; '),
          billed_kw !== peak_kw && t('billed as {power}', { power: stated(billed_kw, 'kW') }),
          money(cost, currency),
        ];
        return (
          <Figure key={name + start} label={t('Peak: {name}', { name })} note={note.filter(Boolean).join(' · ')}>
            {stated(peak_kw, 'kW')}
          </Figure>
        );
      })}
      {netting && (
        <Figure
          label={t('Surplus kept for later')}
          note={t('{before} before, {imported} in, {exported} out', {
            before: stated(netting.bank_before, netting.unit),
            imported: stated(netting.imported, netting.unit),
            exported: stated(netting.exported, netting.unit),
          })}
        >
          {stated(netting.bank, netting.unit)}
        </Figure>
      )}
      {credit_carried !== undefined && (
        <Figure label={t('Credit kept for later')}>{money(credit_carried, currency)}</Figure>
      )}
    </dl>
  );
}

/** The same for the present period so far. */
export function PresentFigures({ meter }: { meter: Meter }): VNode | null {
  const { data: bill } = useLoad(meter.id, () => get<typeof billReply>(`/meters/${meter.id}/bill`), MINUTE);
  if (!bill) return null;
  return (
    <>
      <BillFigures bill={bill} zone={meter.timezone} />
      <BillNotes notes={bill.notes?.filter(({ code }) => code === 'coarse_readings')} />
    </>
  );
}
