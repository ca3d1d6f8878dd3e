import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isLevel } from '../../../metering/meter.ts';
import { home } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Check, type Choice, Field, Select } from '../../ui/fields.tsx';
import { List, Section } from '../../ui/form-parts.tsx';
import { t } from '../../words/words.ts';
import { Amount, type Draft, Hours, Months, meterChoices, Per, Tiers } from './tariff-fields.tsx';
import { type NamedRow, namedRowsOf } from './tariff-form.ts';

type Demand = NonNullable<Draft['demand_charges']>[number];

function PeakFields({ row, charge }: { row: string; charge: Demand }): VNode {
  const { highest, minimum_kw, mean_of_months, months, windows, ratchet, resets } = charge;
  return (
    <>
      <Section
        title="Which peak counts"
        isOpen={highest ?? minimum_kw ?? mean_of_months ?? months ?? windows ?? resets}
      >
        <div class="fields">
          <Amount label="Mean of how many days' peaks" name={`${row}highest`} value={highest} placeholder="1" />
          <Amount label="At least (kW)" name={`${row}minimum_kw`} value={minimum_kw} placeholder="0" />
          <Amount
            label="Mean of how many months"
            name={`${row}mean_of_months`}
            value={mean_of_months}
            placeholder="1"
          />
          <Months label="Charged in months" name={`${row}months`} value={months} />
          <Select
            label={t('The peak starts anew each')}
            name={`${row}resets`}
            value={resets}
            choices={[
              ['', t('Automatic')],
              ['month', t('Month')],
              ['billing_period', t('Billing period')],
            ]}
          />
        </div>
        <List name={`${row}windows`} add="Count only certain hours" items={windows}>
          {(window, inner) => (
            <>
              <Hours row={inner} window={window} />
              <Months label="Months" name={`${inner}months`} value={window.months} />
            </>
          )}
        </List>
      </Section>
      <Section title="A share of an earlier peak (ratchet)" isOpen={ratchet}>
        <div class="fields narrow">
          <Amount label="Percent" name={`${row}ratchet.percent`} value={ratchet?.percent} />
          <Amount
            label="Months to look back"
            name={`${row}ratchet.lookback`}
            value={ratchet?.lookback}
            placeholder="11"
          />
          <Months label="Months" name={`${row}ratchet.months`} value={ratchet?.months} />
        </div>
      </Section>
    </>
  );
}

function DemandCharge({ row, charge }: { row: string; charge: Demand }): VNode {
  const [form, setForm] = useState(charge.steps ? 'steps' : charge.tiers ? 'tiers' : 'price');
  return (
    <>
      <Field label={t('Name')} name={`${row}name`} value={charge.name ?? t('Demand charge')} />
      <Select
        label={t('Measured over')}
        name={`${row}minutes`}
        value={charge.minutes}
        choices={['15', '30', '60'].map((minutes): Choice => [minutes, t('{count} minutes', { count: minutes })])}
      />
      <Select
        label={t('Priced')}
        value={form}
        choices={[
          ['price', t('Per kW')],
          ['tiers', t('Per kW, in tiers')],
          ['steps', t('In steps')],
        ]}
        onChange={setForm}
      />
      {form === 'price' && <Amount label="Price per kW" name={`${row}price`} value={charge.price} required />}
      <Per label="For each" name={`${row}per`} value={charge.per} />
      <div class="stack whole">
        {form === 'tiers' && <Tiers name={`${row}tiers`} tiers={charge.tiers ?? [{}, {}]} />}
        {form === 'steps' && (
          <List name={`${row}steps`} add="Add a step" items={charge.steps ?? [{}, {}]}>
            {(step, inner) => (
              <>
                <Amount label="Below (kW)" name={`${inner}up_to`} value={step.up_to} placeholder="∞" />
                <Amount label="Amount" name={`${inner}amount`} value={step.amount} required />
              </>
            )}
          </List>
        )}
        <div>
          <PeakFields row={row} charge={charge} />
        </div>
      </div>
    </>
  );
}

export function DemandFields({ tariff }: { tariff: Draft }): VNode {
  return (
    <Section title="Demand and capacity charges" isOpen={tariff.demand_charges}>
      <p class="quiet">{t('A charge for the highest power that you draw.')}</p>
      <List name="demand_charges" add="Add a demand charge" items={tariff.demand_charges}>
        {(charge, row) => <DemandCharge row={row} charge={charge} />}
      </List>
    </Section>
  );
}

interface TaxProps {
  tax: NonNullable<Draft['taxes']>[number];
  row: string;
  /** The charges that it can leave out: those in the form now, and those that the form started with. */
  named: readonly NamedRow[];
  first: readonly NamedRow[];
}

function Tax({ tax, row, named, first }: TaxProps): VNode {
  const name = <Field label={t('Name')} name={`${row}name`} value={tax.name ?? t('Tax')} />;
  if ('per_unit' in tax)
    return (
      <>
        {name}
        <Amount label="Per unit" name={`${row}per_unit`} value={tax.per_unit} required />
      </>
    );
  return (
    <>
      {name}
      <Amount label="Percent" name={`${row}percent`} value={tax.percent} />
      <Amount label="Or per unit" name={`${row}per_unit`} value={tax.per_unit} />
      <div class="whole">
        <Section title="What the percentage is of" isOpen={tax.compound ?? tax.excludes}>
          <div>
            <Check label={t('Also of the percentages above')} name={`${row}compound`} isOn={tax.compound} />
            {named
              .filter(({ prefix }) => prefix !== row)
              .map(({ prefix, name }) => (
                <Check
                  key={prefix}
                  label={t('Not of {name}', { name })}
                  name={`${row}excludes`}
                  value={prefix}
                  isOn={first.some((one) => one.prefix === prefix && tax.excludes?.includes(one.name))}
                />
              ))}
          </div>
        </Section>
      </div>
    </>
  );
}

export function ChargeFields({ tariff, named }: { tariff: Draft; named: readonly NamedRow[] }): VNode {
  const more = tariff.fixed_charges?.slice(1);
  const { minimum_bill, taxes } = tariff;
  const first = namedRowsOf(tariff);
  return (
    <Section title="Fixed charges and taxes" isOpen={more?.length || minimum_bill || taxes}>
      <List name="fixed_charges" add="Add a fixed charge" items={more}>
        {(charge, row) => (
          <>
            <Field label={t('Name')} name={`${row}name`} value={charge.name ?? t('Fixed charge')} />
            <Amount label="Amount" name={`${row}amount`} value={charge.amount} required />
            <Per label="Per" name={`${row}per`} value={charge.per} />
          </>
        )}
      </List>
      <div class="fields">
        <Amount label="Minimum bill before tax" name="minimum_bill.amount" value={minimum_bill?.amount} />
        <Per label="Minimum per" name="minimum_bill.per" value={minimum_bill?.per ?? 'billing_period'} />
      </div>
      <List name="taxes" add="Add a tax" items={taxes}>
        {(tax, row) => <Tax tax={tax} row={row} named={named} first={first} />}
      </List>
    </Section>
  );
}

export function ExtraMeterFields({ meter, tariff }: { meter: Meter; tariff: Draft }): VNode {
  const others = home().meters.filter(
    (one) => one.id !== meter.id && !isLevel(one) && one.metric !== 'electricity_export',
  );
  return (
    <Section title="Other meters on this bill" isOpen={tariff.extra_meters}>
      <p class="quiet">{t("Such as a water heater's own meter. Without a price here, its own tariff is used.")}</p>
      <List name="extra_meters" add="Add a meter" items={tariff.extra_meters}>
        {(extra, row) => (
          <>
            <Select
              label={t('Meter')}
              name={`${row}meter`}
              value={extra.meter}
              choices={[['', t('No meter')], ...meterChoices(others, extra.meter)]}
            />
            <Amount label="Price" name={`${row}price`} value={extra.price} />
          </>
        )}
      </List>
    </Section>
  );
}
