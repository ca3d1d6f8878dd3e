import type { Ledger } from '../../ledger/ledger.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Tariff } from '../../metering/tariff.ts';
import type { Costs } from '../costs.ts';

export const ENTITY_KINDS = ['price', 'day_type'] as const;

/** An entity that a tariff takes a price or the type of the day from. */
export interface Followed {
  kind: (typeof ENTITY_KINDS)[number];
  entityId: string;
}

export function entitiesOf(tariff: Tariff): Followed[] {
  const prices = [tariff, ...(tariff.registers ?? [])].flatMap(({ price_entity }): Followed[] =>
    price_entity ? [{ kind: 'price', entityId: price_entity.entity_id }] : [],
  );
  return tariff.day_type_entity ? [...prices, { kind: 'day_type', entityId: tariff.day_type_entity }] : prices;
}

export function keyOf({ kind, entityId }: Followed): string {
  return `${kind} ${entityId}`;
}

/** The meters whose costs depend on an entity. An import meter's tariff may price its export meter too. */
export function metersFollowing(followed: Followed, ledger: Ledger, { tariffs }: Costs): Meter[] {
  return ledger.meters.list().filter((meter) =>
    tariffs
      .inForce(meter)
      .flatMap(entitiesOf)
      .some((other) => keyOf(other) === keyOf(followed)),
  );
}

/** Tells those who keep costs that an entity's values have changed from an instant on. */
export function announceFrom(start: number, followed: Followed, ledger: Ledger, costs: Costs): void {
  for (const meter of metersFollowing(followed, ledger, costs)) costs.announce(meter, { start, end: Infinity });
}
