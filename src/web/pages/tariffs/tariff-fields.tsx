import type { VNode } from 'preact';
import type { TimeWindow } from '../../../metering/tariff.ts';
import { DAY } from '../../../metering/time.ts';
import type { TariffBody } from '../../../tariffs/schema.ts';
import type { Meter } from '../../data/replies.ts';
import { type Choice, Field, Select } from '../../ui/fields.tsx';
import { List } from '../../ui/form-parts.tsx';
import { time } from '../../words/times.ts';
import { locale, type Phrase, t } from '../../words/words.ts';
import { writeMonths } from './tariff-form.ts';

type Unfinished<Value> = Value extends (infer Item)[]
  ? Unfinished<Item>[]
  : Value extends object
    ? { [Key in keyof Value]?: Unfinished<Value[Key]> }
    : Value;

/** What the form starts with. A template leaves its prices out. */
export type Draft = Unfinished<TariffBody>;

export const PER_NAMES = {
  day: 'Day',
  month: 'Month',
  year: 'Year',
  billing_period: 'Billing period',
} as const satisfies Record<string, Phrase>;
/** Indexed by days since 1 January 1970, which was a Thursday. */
const DAYS = ['thu', 'fri', 'sat', 'sun', 'mon', 'tue', 'wed'];

interface Named<Value> {
  label: Phrase;
  name: string;
  value: Value | null | undefined;
}

export function Amount({
  label,
  hint,
  ...rest
}: Named<number> & { hint?: Phrase; required?: boolean; placeholder?: string }): VNode {
  return <Field {...rest} label={t(label)} hint={hint && t(hint)} type="number" />;
}

export function Per({ label, name, value }: Named<string>): VNode {
  const choices = Object.entries(PER_NAMES).map(([per, phrase]): Choice => [per, t(phrase)]);
  return <Select label={t(label)} name={name} value={value ?? 'month'} choices={choices} />;
}

export function Months({ label, name, value }: Named<number[]>): VNode {
  return (
    <Field label={t(label)} name={name} value={value && writeMonths(value)} placeholder={t('All, or such as 11-3')} />
  );
}

/** `none` is the label of the choice that leaves it open. */
export function Month({ label, name, value, none }: Named<number> & { none: string }): VNode {
  const format = new Intl.DateTimeFormat(locale(), { month: 'long', timeZone: 'UTC' });
  const months = Array.from(
    { length: 12 },
    (_, index): Choice => [`${index + 1}`, format.format(Date.UTC(2001, index))],
  );
  return <Select label={t(label)} name={name} value={value} choices={[['', none], ...months]} />;
}

/** A meter that is gone stays among the choices, so that saving does not drop it unseen. */
export function meterChoices(meters: readonly Meter[], chosen: string | undefined): Choice[] {
  const gone = chosen && !meters.some(({ id }) => id === chosen) ? [chosen] : [];
  return [...meters.map(({ id, name }): Choice => [id, name]), ...gone];
}

function dayChoices(days: string | string[] | undefined): Choice[] {
  const usual = ['mon,tue,wed,thu,fri,sat', ...[4, 5, 6, 0, 1, 2, 3].map((index) => DAYS[index])];
  const lists = new Set([...(Array.isArray(days) ? [days.join()] : []), ...usual]);
  const nameOf = (day: string): string => time(DAYS.indexOf(day) * DAY, 'weekday', 'UTC');
  return [
    ['', t('Every day')],
    ['weekdays', t('Weekdays')],
    ['weekends', t('Weekends')],
    ...[...lists].map((list): Choice => [list, list.split(',').map(nameOf).join(', ')]),
  ];
}

export function Hours({ row, window: { days, from, to } }: { row: string; window: TimeWindow }): VNode {
  return (
    <>
      <Select label={t('Days')} name={`${row}days`} value={String(days ?? '')} choices={dayChoices(days)} />
      <Field label={t('From')} name={`${row}from`} type="time" value={from} />
      <Field label={t('Until')} name={`${row}to`} type="time" value={to?.replace('24:', '00:')} />
    </>
  );
}

export function Tiers({ name, tiers }: { name: string; tiers: Draft['tiers'] }): VNode {
  const isPerKw = tiers?.some((tier) => tier.up_to_per_kw);
  return (
    <List name={name} add="Add a tier" items={tiers}>
      {(tier, row) => (
        <>
          <Amount label="Up to" name={`${row}up_to`} value={tier.up_to} placeholder="∞" />
          {isPerKw && (
            <Amount
              label="Up to, per kW of demand"
              name={`${row}up_to_per_kw`}
              value={tier.up_to_per_kw}
              placeholder="∞"
            />
          )}
          <Amount label="Price" name={`${row}price`} value={tier.price} required />
        </>
      )}
    </List>
  );
}
