import type { Meters } from '../ledger/meters.ts';
import { isLevel, type Meter } from '../metering/meter.ts';
import {
  type DemandCharge,
  hasBank,
  hasTiers,
  hasTiersPerKw,
  nettingInterval,
  type Tariff,
  type TimeWindow,
} from '../metering/tariff.ts';
import { unitFacts } from '../metering/units.ts';
import type { TariffDraft } from './schema.ts';

/** Rejects the request, naming the field at fault. */
export type Refuse = (field: string, message: string) => never;

export function checkWindows(windows: readonly TimeWindow[], path: string, refuse: Refuse): void {
  windows.forEach(({ from = '00:00', to = '24:00' }, index) => {
    if (from === '24:00') refuse(`${path}[${index}].from`, 'expected a time before 24:00');
    if (from === to)
      refuse(`${path}[${index}].to`, 'expected another time than "from". For a whole day, leave both out');
  });
}

/** Steps or tiers whose limits rise, and whose last has none. */
function openEnded<Step extends { up_to?: number | null }>(
  steps: Step[] | undefined,
  path: string,
  refuse: Refuse,
): (Step & { up_to?: number })[] | undefined {
  return steps?.map((step, index) => {
    const [field, up_to] = [`${path}[${index}].up_to`, step.up_to ?? undefined];
    const isLast = index === steps.length - 1;
    if (isLast && up_to !== undefined)
      refuse(field, 'leaves demand beyond it without a price. Leave it out of the last');
    if (!isLast && up_to === undefined) refuse(field, 'expected a limit, since another follows');
    if ((up_to ?? Infinity) <= (steps[index - 1]?.up_to ?? 0))
      refuse(field, 'expected more than the one before, since limits count from zero');
    return { ...step, up_to };
  });
}

export function demandChargesOf({ demand_charges }: TariffDraft, refuse: Refuse): DemandCharge[] | undefined {
  return demand_charges?.map((charge, index) => {
    const path = `demand_charges[${index}]`;
    if ([charge.price, charge.tiers, charge.steps].filter((given) => given !== undefined).length !== 1)
      refuse(`${path}.price`, 'expected exactly one of price, tiers and steps');
    checkWindows(charge.windows ?? [], `${path}.windows`, refuse);
    return {
      ...charge,
      tiers: openEnded(charge.tiers, `${path}.tiers`, refuse),
      steps: openEnded(charge.steps, `${path}.steps`, refuse),
    };
  });
}

function checkTaxes(tariff: Tariff, refuse: Refuse): void {
  const { taxes = [], fixed_charges = [], demand_charges = [], grid_fees = [] } = tariff;
  const names = new Set([...fixed_charges, ...demand_charges, ...grid_fees, ...taxes].map(({ name }) => name));
  taxes.forEach(({ percent, per_unit, compound, excludes = [] }, index) => {
    if ((percent === undefined) === (per_unit === undefined))
      refuse(`taxes[${index}].percent`, 'expected either "percent" or "per_unit"');
    if (percent === undefined && (compound || excludes.length))
      refuse(`taxes[${index}].${compound ? 'compound' : 'excludes'}`, 'is for a tax with "percent"');
    const unknown = excludes.find((name) => !names.has(name));
    if (unknown)
      refuse(`taxes[${index}].excludes`, `"${unknown}" is not the name of a charge, fee or tax of this tariff`);
  });
}

function checkNetting(tariff: Tariff, refuse: Refuse): void {
  const { net_metering, export_credit, tiers_per, registers } = tariff;
  if (nettingInterval(tariff)) {
    const misplaced = (['true_up_month', 'export_fee', 'opening_bank'] as const).find((field) => net_metering?.[field]);
    if (misplaced) refuse(`net_metering.${misplaced}`, 'is for netting over the billing period or the year');
    if (registers) refuse('net_metering.over', 'cannot be by the hour beside "registers"');
  }
  if (net_metering?.until && (tariff.export_price ?? tariff.export_meter) === undefined)
    refuse('export_price', `expected what export earns once netting ends on ${net_metering.until}. It may be 0`);
  if (hasBank(tariff) && tiers_per === 'single_day' && hasTiers(tariff))
    refuse('tiers_per', 'cannot be single_day beside net metering, which bills no single days. Use day');
  if (export_credit?.settle_month && !export_credit.carry_over)
    refuse('export_credit.settle_month', 'is for credit that is carried over');
  if (export_credit?.paid_out && !export_credit.settle_month)
    refuse('export_credit.settle_month', 'expected the month in which the credit is paid out');
}

function checkOtherMeters(tariff: Tariff, meter: Meter, meters: Meters, refuse: Refuse): void {
  const seen = new Set([meter.id]);
  for (const list of ['registers', 'extra_meters'] as const) {
    tariff[list]?.forEach(({ meter: id, price }, index) => {
      const [other, field] = [meters.get(id), `${list}[${index}].meter`];
      if (!other || isLevel(other)) refuse(field, 'expected the id of a meter of usage');
      if (seen.has(id)) refuse(field, `"${id}" is on this bill already`);
      seen.add(id);
      const isAlike = unitFacts(other.unit).dimension === unitFacts(meter.unit).dimension;
      if (!isAlike && (list === 'registers' || price !== undefined))
        refuse(field, `"${id}" is kept in ${other.unit}, which this tariff has no prices for`);
      if (list === 'extra_meters' && other.metric === 'electricity_export')
        refuse(field, `"${id}" measures export. Name it in export_meter`);
    });
  }
  tariff.registers?.forEach(({ price, price_entity }, index) => {
    if ((price ?? price_entity ?? tariff.price) === undefined)
      refuse(`registers[${index}].price`, 'expected price or price_entity');
  });
  if (tariff.registers && (tariff.time_of_use || hasTiers(tariff)))
    refuse('registers', 'cannot stand beside time_of_use or tiers');
}

/** Checks all but the price of usage itself. */
export function checkTerms(tariff: Tariff, meter: Meter, meters: Meters, refuse: Refuse): void {
  if (tariff.demand_charges && unitFacts(meter.unit).dimension !== 'energy')
    refuse('demand_charges', `"${meter.id}" does not measure energy, so it has no demand in kW`);
  if (hasTiersPerKw(tariff) && !tariff.demand_charges)
    refuse(
      'demand_charges',
      'expected a charge that says how demand is measured, for "up_to_per_kw". Its price may be 0',
    );
  checkWindows(tariff.grid_fees ?? [], 'grid_fees', refuse);
  checkTaxes(tariff, refuse);
  checkNetting(tariff, refuse);
  checkOtherMeters(tariff, meter, meters, refuse);
}
