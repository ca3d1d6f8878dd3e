import type { VNode } from 'preact';
import { bucketAt } from '../../../metering/calendar.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { ask, change, spanQuery } from '../../data/api.ts';
import { home } from '../../data/home.ts';
import type { Bill, Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { List, Section } from '../../ui/form-parts.tsx';
import { ownersUnit } from '../../words/figures.ts';
import { unitsOf } from '../../words/metric-names.ts';
import { fromInput, spanOf, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';

interface BillDialogProps {
  meter: Meter;
  currency: string | undefined;
  /** The one to change. */
  bill?: Bill;
}

/** For a bill that came on paper or as a PDF. */
export function UtilityBillDialog({ meter, currency, bill }: BillDialogProps): VNode {
  const zone = meter.timezone;
  const path = `/meters/${meter.id}/bills/utility`;
  const before = bill && spanOf(bill);
  const dateOf = (instant: number): string => toInput(instant, zone).slice(0, 10);
  const save = async (entries: Entries): Promise<void> => {
    const [start, last] = ['from', 'to'].map((field) => fromInput(entries.text(field) ?? '', zone));
    const span = { start, end: bucketAt(last, 'day', zoneNamed(zone)).end };
    const body = {
      ...spanQuery(span),
      total: entries.number('total'),
      currency: entries.text('currency'),
      usage: entries.number('usage'),
      unit: entries.text('unit'),
      lines: entries.all('lines').map((row) => ({
        name: entries.text(`lines.${row}.name`),
        quantity: entries.number(`lines.${row}.quantity`),
        unit: entries.text(`lines.${row}.unit`),
        cost: entries.number(`lines.${row}.cost`),
      })),
    };
    const hasMoved = before && (before.start !== span.start || before.end !== span.end);
    await (hasMoved ? ask('PUT', path, { body }) : change('PUT', path, body));
    if (hasMoved) await change('DELETE', path, undefined, spanQuery(before));
  };
  const unit = bill?.unit ?? (ownersUnit(meter.unit) === 'L' ? 'm³' : ownersUnit(meter.unit));
  return (
    <Dialog title={t("Enter the utility's bill")} action={t('Save')} isWide onSubmit={save}>
      <div class="fields">
        <Field label={t('First day')} name="from" type="date" value={before && dateOf(before.start)} required />
        <Field label={t('Last day')} name="to" type="date" value={before && dateOf(before.end - 1)} required />
        <Field label={t('Usage billed')} name="usage" type="number" value={bill?.usage} />
        <Select label={t('Unit')} name="unit" value={unit} choices={[...new Set([unit, ...unitsOf(meter.metric)])]} />
        <Field label={t('Total')} name="total" type="number" value={bill?.total} required />
        <Field label={t('Currency')} name="currency" value={currency ?? home().currency} required />
      </div>
      <p class="quiet">{t('The total is with tax, before advance payments are taken off.')}</p>
      <Section title="Lines of the bill" isOpen={bill?.lines.length}>
        <List name="lines" add="Add a line" items={bill?.lines}>
          {(line, row) => (
            <>
              <Field label={t('Item')} name={`${row}name`} value={line.name} required />
              <Field label={t('Cost')} name={`${row}cost`} type="number" value={line.cost} required />
              <Field label={t('Quantity')} name={`${row}quantity`} type="number" value={line.quantity} />
              <Field label={t('Unit')} name={`${row}unit`} value={line.unit} />
            </>
          )}
        </List>
      </Section>
    </Dialog>
  );
}
