import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { connectionReply } from '../../../outputs/homeassistant/routes.ts';
import type { candidatesReply } from '../../../tariffs/prices/entity-routes.ts';
import type { Followed } from '../../../tariffs/prices/followed.ts';
import { get, type Reply } from '../../data/api.ts';
import { useLoad } from '../../data/load.ts';
import { type Choice, Field, Select } from '../../ui/fields.tsx';
import { number } from '../../words/figures.ts';
import { t } from '../../words/words.ts';

export type Candidate = Reply<typeof candidatesReply>['entities'][number];

/** No entity id has this form. */
const TYPED = '…';

interface PickerProps {
  kind: Followed['kind'];
  name: string;
  value?: string;
  /** Also called for the entity that it starts with, once the list has come. */
  onPick?(entity: Candidate | undefined): void;
}

async function candidatesOf(kind: Followed['kind']): Promise<Candidate[] | null> {
  const { connected } = await get<typeof connectionReply>('/home-assistant');
  return connected ? (await get<typeof candidatesReply>('/home-assistant/price-entities', { kind })).entities : null;
}

function labelOf({ name, state, unit }: Candidate): string {
  const value = Number.parseFloat(state);
  const shown = unit && Number.isFinite(value) ? `${number(value, { maximumFractionDigits: 5 })} ${unit}` : state;
  return `${name} (${shown})`;
}

const UNKNOWN_TAX =
  'Check whether it includes VAT. If it does and the tariff adds VAT too, take it out here: multiply by 0.8 for 25%.';

function hintOf({ entity_id, has_upcoming, includes_tax }: Candidate, kind: Followed['kind']): string {
  const parts = [
    `${entity_id}.`,
    kind === 'price' && (has_upcoming ? t('It has coming prices too.') : t('It has only the present price.')),
    kind === 'price' && includes_tax === null && t(UNKNOWN_TAX),
    includes_tax !== null &&
      (includes_tax
        ? t('It includes VAT. If the tariff adds VAT too, take it out here: multiply by 0.8 for 25%.')
        : t('It is without VAT.')),
  ];
  return parts.filter(Boolean).join(' ');
}

/** Picks one of Home Assistant's entities from a list. Its id can also be typed, as it must be without a connection. */
export function EntityPicker({ kind, name, value = '', onPick }: PickerProps): VNode {
  const { data: candidates, error } = useLoad(kind, () => candidatesOf(kind), Infinity);
  const [picked, pick] = useState(value);
  const entity = candidates?.find(({ entity_id }) => entity_id === picked);
  useEffect(() => onPick?.(entity), [entity?.entity_id]);
  const label = kind === 'price' ? t('Price sensor') : t('Sensor for the type of day');
  const example = kind === 'price' ? 'sensor.electricity_price' : 'sensor.tempo_colour';
  const onTax = kind === 'price' ? t(UNKNOWN_TAX) : '';
  if (candidates === null || error) {
    const hint = t('Home Assistant is not connected, so there is no list to pick from.');
    return <Field label={label} name={name} value={value} placeholder={example} hint={`${error ?? hint} ${onTax}`} />;
  }
  const listed = (candidates ?? []).map((one): Choice => [one.entity_id, labelOf(one)]);
  const unlisted = value && !candidates?.some(({ entity_id }) => entity_id === value) ? [value] : [];
  const none = candidates?.length === 0 ? t('None was found in Home Assistant.') : undefined;
  return (
    <>
      <Select
        label={label}
        name={picked === TYPED ? undefined : name}
        value={value}
        choices={[['', t('No sensor')], ...unlisted, ...listed, [TYPED, t('Another entity…')]]}
        hint={entity ? hintOf(entity, kind) : none}
        onChange={pick}
      />
      {picked === TYPED && <Field label={t('Entity ID')} name={name} placeholder={example} hint={onTax} required />}
    </>
  );
}
