import type { VNode } from 'preact';
import type { Span } from '../../../metering/time.ts';
import { change, spanQuery } from '../../data/api.ts';
import { may } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { type Entries, Field } from '../../ui/fields.tsx';
import { Notice, Row } from '../../ui/layout.tsx';
import { unitPrice } from '../../words/figures.ts';
import { fromInput, period, spanOf, time, toInput } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import type { Prices } from './price-chart.tsx';

type Entity = Prices['entities'][number];

const NOTICES: Record<Entity['notices'][number]['kind'], Phrase> = {
  no_connection: 'Home Assistant is not connected, so nothing new arrives from {name}.',
  unavailable: '{name} has no value. Check that it exists and is available in Home Assistant.',
  other_unit: "{name} is a price per {detail}, which does not fit the tariff's unit. It is not used.",
  other_currency: "{name} is in {detail}, but is taken as the tariff's currency. Multiply it by the exchange rate.",
  taxed_twice:
    '{name} already includes VAT, and the tariff adds a tax on top. If that is VAT, set "Multiply by" to {detail}.',
  list_differs:
    'The list of prices of {name} differs from its own state. Costs follow the state; the list is a forecast.',
  not_fetched: 'Earlier or coming values of {name} could not be read. Home Assistant: {detail}',
};

interface EntityProps {
  entity: Entity;
  meter: Meter;
  currency: string;
  /** The tariff's. */
  unit: string;
  /** The span to offer for a correction. */
  gap: Span | undefined;
}

function correctionsPath({ entity_id }: Entity): string {
  return `/home-assistant/price-entities/${entity_id}/corrections`;
}

/** An entity that the prices follow: what is amiss with it, and what the owner has entered in its place. */
export function FollowedEntity(props: EntityProps): VNode {
  const { entity, meter, currency, unit } = props;
  const name = entity.name ?? entity.entity_id;
  const until =
    entity.known_until && t('Known until {time}', { time: time(entity.known_until, 'moment', meter.timezone) });
  const action = entity.kind === 'price' ? t('Enter a price') : t('Enter a type of day');
  return (
    <>
      {entity.notices.map(({ kind, detail = '' }) => (
        <Notice key={kind + detail} mood="warn">
          {t(NOTICES[kind], { name, detail })}
        </Notice>
      ))}
      <ul class="rows">
        <Row title={name} note={[entity.integration, until].filter(Boolean).join(' · ')}>
          {may('write') && (
            <Button label={action} onClick={() => openDialog(<CorrectionDialog {...props} title={action} />)} />
          )}
        </Row>
        {entity.corrections.map((correction) => {
          const { value } = correction;
          const when = period(spanOf(correction), meter.timezone);
          const what = typeof value === 'number' ? unitPrice(value, currency, correction.unit ?? unit) : value;
          return (
            <Row key={correction.start} title={when} note={t('Entered: {value}', { value: what })}>
              {may('admin') && (
                <RemoveButton
                  name={when}
                  consequence={t('What {name} gave for that time holds again.', { name })}
                  remove={() => change('DELETE', correctionsPath(entity), undefined, spanQuery(spanOf(correction)))}
                />
              )}
            </Row>
          );
        })}
      </ul>
    </>
  );
}

function CorrectionDialog({ entity, meter, currency, unit, gap, title }: EntityProps & { title: string }): VNode {
  const zone = meter.timezone;
  const save = (entries: Entries): Promise<unknown> => {
    const [start, end] = ['from', 'to'].map((field) => fromInput(entries.text(field) ?? '', zone));
    const value =
      entity.kind === 'price' ? { price: entries.number('price'), unit } : { day_type: entries.text('day_type') };
    return change('PUT', correctionsPath(entity), { ...spanQuery({ start, end }), ...value });
  };
  return (
    <Dialog title={title} action={t('Save')} onSubmit={save}>
      <p class="quiet">{t('It takes the place of what {name} gives.', { name: entity.name ?? entity.entity_id })}</p>
      <div class="fields">
        <Field label={t('From')} name="from" type="datetime-local" value={gap && toInput(gap.start, zone)} required />
        <Field label={t('Until')} name="to" type="datetime-local" value={gap && toInput(gap.end, zone)} required />
      </div>
      {entity.kind === 'price' ? (
        <Field
          label={`${t('Price')} (${currency}/${unit})`}
          name="price"
          type="number"
          hint={t('Without what the tariff adds to it.')}
          required
        />
      ) : (
        <Field label={t('Type of day')} name="day_type" hint={t('As the sensor spells it.')} required />
      )}
    </Dialog>
  );
}
