import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { home } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Entries, Field, Select } from '../../ui/fields.tsx';
import { List, Section } from '../../ui/form-parts.tsx';
import { unitsLike } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';
import { type Candidate, EntityPicker } from './entity-picker.tsx';
import type { RegisterUse } from './register-notice.tsx';
import { Amount, type Draft, Hours, Months, meterChoices, Tiers } from './tariff-fields.tsx';
import { tariffIn } from './tariff-form.ts';

function PriceEntity({ prefix, entity }: { prefix: string; entity: Draft['price_entity'] }): VNode {
  const fields = useRef<HTMLDivElement>(null);
  const suggested = useRef('');
  // A sensor whose price includes VAT would be taxed twice. What the owner has typed or saved stays.
  const takeOutTax = (picked: Candidate | undefined): void => {
    const form = fields.current?.closest('form');
    const factor = form?.elements.namedItem(`${prefix}price_entity.factor`);
    if (!form || !(factor instanceof HTMLInputElement) || factor.value !== suggested.current) return;
    const vat = tariffIn(new Entries(form), {}).taxes?.findLast(({ percent }) => percent)?.percent;
    const isTwice = vat && picked?.includes_tax && picked.entity_id !== entity?.entity_id;
    suggested.current = isTwice ? String(Number((100 / (100 + vat)).toFixed(6))) : '';
    factor.value = suggested.current;
  };
  return (
    <>
      <EntityPicker
        kind="price"
        name={`${prefix}price_entity.entity_id`}
        value={entity?.entity_id}
        onPick={takeOutTax}
      />
      <div class="fields" ref={fields}>
        <Amount label="Multiply by" name={`${prefix}price_entity.factor`} value={entity?.factor} placeholder="1" />
        <Amount label="Then add" name={`${prefix}price_entity.markup`} value={entity?.markup} placeholder="0" />
      </div>
    </>
  );
}

function TimeOfUse({ tariff, sells }: { tariff: Draft; sells: boolean }): VNode {
  const [states, setStates] = useState<readonly string[] | undefined>(undefined);
  const hasDayTypes = Boolean(tariff.day_type_entity ?? tariff.time_of_use?.some(({ day_type }) => day_type));
  return (
    <Section title="Time of use" isOpen={tariff.time_of_use}>
      <p class="quiet">{t('The first period that matches sets the price.')}</p>
      <Section title="Types of day, such as Tempo" isOpen={hasDayTypes}>
        <EntityPicker
          kind="day_type"
          name="day_type_entity"
          value={tariff.day_type_entity}
          onPick={(entity) => setStates(entity?.states ?? undefined)}
        />
        {states && states.length > 0 && (
          <p class="quiet">{t('Give each period one of its states: {states}.', { states: states.join(', ') })}</p>
        )}
        <Field label={t('A day starts at')} name="day_type_starts" type="time" value={tariff.day_type_starts} />
      </Section>
      <List name="time_of_use" add="Add a period" items={tariff.time_of_use}>
        {(period, row) => {
          const dayType = (
            <Field
              label={t('Type of day')}
              name={`${row}day_type`}
              value={period.day_type}
              suggestions={states}
              placeholder={t('All')}
            />
          );
          return (
            <>
              <Field label={t('Name')} name={`${row}name`} value={period.name} required />
              <Amount label="Price" name={`${row}price`} value={period.price} required />
              {hasDayTypes && dayType}
              {!hasDayTypes && (
                <Field label={t('Season')} name={`${row}season`} value={period.season} placeholder={t('All')} />
              )}
              <Hours row={row} window={period} />
              <div class="whole">
                <Section title="More options" isOpen={period.tiers ?? period.export_price}>
                  <div class="fields">
                    {hasDayTypes ? (
                      <Field label={t('Season')} name={`${row}season`} value={period.season} placeholder={t('All')} />
                    ) : (
                      dayType
                    )}
                    {sells && <Amount label="Export price" name={`${row}export_price`} value={period.export_price} />}
                  </div>
                  <p class="quiet">{t("A tier's price is added to the period's.")}</p>
                  <Tiers name={`${row}tiers`} tiers={period.tiers} />
                </Section>
              </div>
            </>
          );
        }}
      </List>
      <Field
        label={t('Holidays, which count as a Sunday')}
        name="holidays"
        value={tariff.holidays?.join(', ')}
        placeholder="01-01, 12-25"
      />
    </Section>
  );
}

function Registers({ meter, registers }: { meter: Meter; registers: Draft['registers'] }): VNode {
  const units: string[] = unitsLike([meter.unit]);
  const parts = home().meters.filter(({ id, unit }) => id !== meter.id && units.includes(unit));
  return (
    <Section title="Day and night registers" isOpen={registers}>
      <p class="quiet">{t('If this meter is the sum of others, each of those can have its own price.')}</p>
      <List name="registers" add="Add a register" items={registers}>
        {(register, row) => (
          <>
            <Select
              label={t('Meter')}
              name={`${row}meter`}
              value={register.meter}
              choices={meterChoices(parts, register.meter)}
            />
            <Field label={t('Name')} name={`${row}name`} value={register.name} />
            <Amount label="Price" name={`${row}price`} value={register.price} />
            <div class="whole">
              <Section title="A price from Home Assistant" isOpen={register.price_entity}>
                <PriceEntity prefix={row} entity={register.price_entity} />
              </Section>
            </div>
          </>
        )}
      </List>
    </Section>
  );
}

/** The parts of the form that set the price of usage. */
export function PriceFields({ meter, tariff, use }: { meter: Meter; tariff: Draft; use: RegisterUse }): VNode {
  return (
    <>
      <TimeOfUse tariff={tariff} sells={meter.metric === 'electricity_import'} />
      {(use.registers || meter.formula) && (
        <Registers
          key={use.isAside ? 'aside' : 'kept'}
          meter={meter}
          registers={use.isAside ? undefined : use.registers}
        />
      )}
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
              <Amount label="Price" name={`${row}price`} value={season.price} />
              <div class="stack whole">
                <Tiers name={`${row}tiers`} tiers={season.tiers} />
              </div>
            </>
          )}
        </List>
      </Section>
      <Section title="A price from Home Assistant" isOpen={tariff.price_entity}>
        <PriceEntity prefix="" entity={tariff.price_entity} />
      </Section>
      <Section title="Grid fees" isOpen={tariff.grid_fees}>
        <p class="quiet">{t('The first fee that matches is added to the price.')}</p>
        <List name="grid_fees" add="Add a grid fee" items={tariff.grid_fees}>
          {(fee, row) => (
            <>
              <Field label={t('Name')} name={`${row}name`} value={fee.name ?? t('Grid fee')} />
              <Amount label="Price" name={`${row}price`} value={fee.price} required />
              <Months label="Months" name={`${row}months`} value={fee.months} />
              <Hours row={row} window={fee} />
            </>
          )}
        </List>
      </Section>
    </>
  );
}
