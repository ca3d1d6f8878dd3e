import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DAY } from '../../../metering/time.ts';
import type { TariffBody } from '../../../tariffs/schema.ts';
import { home } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { type Choice, Field, Select } from '../../ui/fields.tsx';
import { List, Section } from '../../ui/form-parts.tsx';
import { ownersUnit } from '../../words/figures.ts';
import { unitsLike, unitsOf } from '../../words/metric-names.ts';
import { time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { tariffIn } from './tariff-form.ts';

export const PER_NAMES = {
  day: 'Day',
  month: 'Month',
  year: 'Year',
  billing_period: 'Billing period',
} as const satisfies Record<string, Phrase>;
/** Indexed by days since 1 January 1970, which was a Thursday. */
const DAYS = ['thu', 'fri', 'sat', 'sun', 'mon', 'tue', 'wed'];

function Tiers({ name, tiers }: { name: string; tiers: TariffBody['tiers'] }): VNode {
  return (
    <List name={name} add="Add a tier" items={tiers}>
      {(tier, row) => (
        <>
          <Field label={t('Up to')} name={`${row}up_to`} type="number" value={tier.up_to} placeholder="∞" />
          <Field label={t('Price')} name={`${row}price`} type="number" value={tier.price} required />
        </>
      )}
    </List>
  );
}

function dayChoices(days: string | string[] | undefined): Choice[] {
  const lists = [
    ...(Array.isArray(days) && days.length > 1 ? [days] : []),
    ...[4, 5, 6, 0, 1, 2, 3].map((index) => [DAYS[index]]),
  ];
  const nameOf = (day: string): string => time(DAYS.indexOf(day) * DAY, 'weekday', 'UTC');
  return [
    ['', t('Every day')],
    ['weekdays', t('Weekdays')],
    ['weekends', t('Weekends')],
    ...lists.map((list): Choice => [list.join(), list.map(nameOf).join(', ')]),
  ];
}

function Prices({ tariff }: { tariff: Partial<TariffBody> }): VNode {
  return (
    <>
      <Section title="Time of use" isOpen={tariff.time_of_use}>
        <p class="quiet">{t('The first period that matches sets the price.')}</p>
        <List name="time_of_use" add="Add a period" items={tariff.time_of_use}>
          {(period, row) => (
            <>
              <Field label={t('Name')} name={`${row}name`} value={period.name} required />
              <Select
                label={t('Days')}
                name={`${row}days`}
                value={String(period.days ?? '')}
                choices={dayChoices(period.days)}
              />
              <Field label={t('Price')} name={`${row}price`} type="number" value={period.price} required />
              <Field label={t('From')} name={`${row}from`} type="time" value={period.from?.replace('24:', '00:')} />
              <Field label={t('Until')} name={`${row}to`} type="time" value={period.to?.replace('24:', '00:')} />
              <Field label={t('Season')} name={`${row}season`} value={period.season} placeholder={t('All')} />
            </>
          )}
        </List>
        <Field
          label={t('Holidays, which count as a Sunday')}
          name="holidays"
          value={tariff.holidays?.join(', ')}
          placeholder="01-01, 12-25"
        />
      </Section>
      <Section title="Tiers" isOpen={tariff.tiers}>
        <Tiers name="tiers" tiers={tariff.tiers} />
        <Select
          label={t('The limits hold')}
          name="tiers_per"
          value={tariff.tiers_per}
          choices={[
            ['', t('For a billing period')],
            ['day', t('Per day, added up over the period')],
            ['single_day', t('For each day alone')],
          ]}
        />
      </Section>
      <Section title="Seasons" isOpen={tariff.seasons}>
        <List name="seasons" add="Add a season" items={tariff.seasons}>
          {(season, row) => (
            <>
              <Field label={t('Name')} name={`${row}name`} value={season.name} required />
              <Field
                label={t('From (month-day)')}
                name={`${row}from`}
                value={season.from}
                placeholder="06-01"
                required
              />
              <Field label={t('Price')} name={`${row}price`} type="number" value={season.price} />
              <div class="stack whole">
                <Tiers name={`${row}tiers`} tiers={season.tiers} />
              </div>
            </>
          )}
        </List>
      </Section>
      <Section title="A price from Home Assistant" isOpen={tariff.price_entity}>
        <Field
          label={t('Entity')}
          name="price_entity.entity_id"
          value={tariff.price_entity?.entity_id}
          placeholder="sensor.electricity_price"
        />
        <div class="fields">
          <Field
            label={t('Multiply by')}
            name="price_entity.factor"
            type="number"
            value={tariff.price_entity?.factor}
            placeholder="1"
          />
          <Field
            label={t('Then add')}
            name="price_entity.markup"
            type="number"
            value={tariff.price_entity?.markup}
            placeholder="0"
          />
        </div>
      </Section>
    </>
  );
}

function Charges({ tariff }: { tariff: Partial<TariffBody> }): VNode {
  return (
    <Section title="Fixed charges and taxes" isOpen={tariff.fixed_charges ?? tariff.taxes}>
      <List name="fixed_charges" add="Add a fixed charge" items={tariff.fixed_charges}>
        {(charge, row) => (
          <>
            <Field label={t('Name')} name={`${row}name`} value={charge.name ?? t('Fixed charge')} />
            <Field label={t('Amount')} name={`${row}amount`} type="number" value={charge.amount} required />
            <Select
              label={t('Per')}
              name={`${row}per`}
              value={charge.per ?? 'month'}
              choices={Object.entries(PER_NAMES).map(([per, name]) => [per, t(name)])}
            />
          </>
        )}
      </List>
      <List name="taxes" add="Add a tax" items={tariff.taxes}>
        {(tax, row) => (
          <>
            <Field label={t('Name')} name={`${row}name`} value={tax.name ?? t('Tax')} />
            <Field label={t('Percent')} name={`${row}percent`} type="number" value={tax.percent} />
            <Field label={t('Or per unit')} name={`${row}per_unit`} type="number" value={tax.per_unit} />
          </>
        )}
      </List>
    </Section>
  );
}

interface TariffDialogProps {
  meter: Meter;
  title: string;
  tariff?: Partial<TariffBody>;
  /** Whether to ask for a start date, as for a new version of a tariff. Otherwise the tariff keeps its own. */
  asksStart?: boolean;
  action?: string;
  onSave(tariff: TariffBody): Promise<unknown>;
}

export function TariffDialog({
  meter,
  title,
  tariff = {},
  asksStart,
  action = t('Save'),
  onSave,
}: TariffDialogProps): VNode {
  const usualUnit = ownersUnit(meter.unit) === 'L' ? 'm³' : ownersUnit(meter.unit);
  const [unit, setUnit] = useState<string>(tariff.unit ?? (tariff.currency ? meter.unit : usualUnit));
  const sameKind: string[] = unitsLike([meter.unit]);
  const exportMeters = home().meters.filter(({ metric }) => metric === 'electricity_export');
  return (
    <Dialog title={title} action={action} isWide onSubmit={(entries) => onSave(tariffIn(entries, tariff.from))}>
      <div class="fields narrow">
        <Field label={t('Price before tax')} name="price" type="number" value={tariff.price} />
        <Field
          label={t('Currency')}
          name="currency"
          value={tariff.currency ?? home().currency ?? (home().timezone.startsWith('Europe/') ? 'EUR' : 'USD')}
          required
        />
        <Select
          label={t('Per')}
          name="unit"
          value={unit}
          choices={[...new Set([unit, ...sameKind, ...unitsOf(meter.metric)])].sort()}
          onChange={setUnit}
        />
        {(tariff.conversion_factor !== undefined || !sameKind.includes(unit)) && (
          <Field
            label={t('{billed} in one {measured}', { billed: unit, measured: meter.unit })}
            name="conversion_factor"
            type="number"
            value={tariff.conversion_factor}
          />
        )}
        <Field label={t('Name')} name="name" value={tariff.name} />
        {asksStart && <Field label={t('From')} name="from" type="date" value={tariff.from} required />}
      </div>
      <div>
        <Prices tariff={tariff} />
        <Charges tariff={tariff} />
        {(meter.metric === 'electricity_import' || tariff.export_price !== undefined) && (
          <Section title="Export price" isOpen={tariff.export_price !== undefined}>
            <div class="fields">
              <Field label={t('Credit per unit')} name="export_price" type="number" value={tariff.export_price} />
              <Select
                label={t('Meter')}
                name="export_meter"
                value={tariff.export_meter}
                choices={[['', t('Automatic')], ...exportMeters.map(({ id, name }): Choice => [id, name])]}
              />
            </div>
          </Section>
        )}
        <Section title="Billing period" isOpen={false}>
          <div class="fields narrow">
            <Field
              label={t('Starts on day')}
              name="billing_day"
              type="number"
              min={1}
              max={31}
              value={tariff.billing_day ?? 1}
            />
            <Select
              label={t('Length in months')}
              name="billing_months"
              value={tariff.billing_months}
              choices={['1', '2', '3', '4', '6', '12']}
            />
            <Field
              label={t('First month')}
              name="billing_month"
              type="number"
              min={1}
              max={12}
              value={tariff.billing_month}
            />
          </div>
          <Field
            label={t('Days on which a period really started')}
            name="billing_dates"
            value={tariff.billing_dates?.join(', ')}
            placeholder="2026-03-05, 2026-04-07"
          />
        </Section>
      </div>
    </Dialog>
  );
}
