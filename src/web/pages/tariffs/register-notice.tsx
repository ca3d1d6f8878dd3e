import type { VNode } from 'preact';
import { meterName } from '../../data/home.ts';
import { Button } from '../../ui/button.tsx';
import { Notice } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { t } from '../../words/words.ts';
import type { Draft } from './tariff-fields.tsx';

/** The registers' own prices go before the tariff's, so the form says which of the two hold. */
export interface RegisterUse {
  registers: Draft['registers'];
  /** They are out of the form, and can be put back. */
  isAside?: boolean;
  /** The owner has edited them or put them back, so they stay unless the owner says otherwise. */
  isWanted?: boolean;
  /** They go before a price or a sensor that the owner has entered. */
  isOverruling?: boolean;
}

/** What becomes of the registers once a field has been edited. `now` is the tariff as the form has it. */
export function afterEditing(field: string, use: RegisterUse, now: Draft): RegisterUse {
  if (field.startsWith('registers.')) return { ...use, isWanted: true };
  const { registers } = now;
  // A register without a price takes the tariff's price, but never the tariff's sensor.
  const isOverruled =
    field === 'price'
      ? now.price !== undefined && registers?.every(({ price, price_entity }) => price !== undefined || price_entity)
      : field === 'price_entity.entity_id' && now.price_entity && registers;
  if (!isOverruled) return use;
  return use.isWanted ? { ...use, isOverruling: true } : { registers, isAside: true };
}

interface RegisterNoticeProps {
  use: RegisterUse;
  /** Whether the rest of the form can stand beside registers. */
  canKeep: boolean;
  onKeep(): void;
  onSetAside(): void;
}

export function RegisterNotice({ use, canKeep, onKeep, onSetAside }: RegisterNoticeProps): VNode | null {
  if (use.isOverruling)
    return (
      <Notice mood="warn">
        <span>{t("The registers' own prices go first. Any other price holds only for usage outside them.")}</span>
        <Button label={t('Use one price for all usage')} onClick={onSetAside} />
      </Notice>
    );
  if (!use.isAside || use.isWanted) return null;
  const prices = use.registers?.map(({ meter = '', name = meterName(meter), price, price_entity }) => {
    const own = price_entity?.entity_id ?? (price === undefined ? '' : number(price, { maximumFractionDigits: 6 }));
    return own ? `${name} (${own})` : name;
  });
  return (
    <Notice mood="warn">
      <span>{t("The registers' own prices are left out: {prices}.", { prices: prices?.join(', ') ?? '' })}</span>
      {canKeep && <Button label={t("Keep the registers' prices")} onClick={onKeep} />}
    </Notice>
  );
}
