import type { Ledger } from '../../ledger/ledger.ts';
import { LARGEST_AMOUNT } from '../../ledger/packing.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { unitToKeep } from '../../metering/metrics.ts';
import { READING_KINDS } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import { convert, type Unit, unitFacts } from '../../metering/units.ts';
import type { Meaning } from './media.ts';

/** The unit in which a meter keeps a sensor's counts. Refuses a unit that cannot measure the metric. */
export function keptUnitOf({ metric, unit }: Meaning): Unit {
  const kept = unitFacts(unit).isRate ? undefined : unitToKeep(metric, unit);
  if (!kept) throw new RequestError(`A sensor cannot count ${metric} in ${unit}.`, 'unit');
  return kept;
}

/**
 * Rewrites a meter's whole history in another unit: each count that was stored as one `was` becomes one of the new
 * unit. The meter is recreated under its id, since a tariff, a rule or a live total in kWh means nothing in litres.
 * The meter as it was goes to the trash, unless it is empty and the change is not the owner's.
 */
export function reinterpret(ledger: Ledger, meter: Meter, was: Unit, meaning: Meaning, isByOwner = true): Meter {
  const { id, key: _key, unitIsSettled: _isSettled, ...definition } = meter;
  if (meaning.unit === was && unitToKeep(meaning.metric, meter.unit) && isLevel(meter) === isLevel(meaning))
    return ledger.meters.put(id, { name: meter.name, timezone: meter.timezone, metric: meaning.metric });

  const unit = keptUnitOf(meaning);
  if (ledger.extent(meter) && isLevel(meter) !== isLevel(meaning)) {
    const advice = 'Remove the meter first; the sensor then starts a new one.';
    throw new RequestError(
      `The ${meter.metric} readings of "${id}" cannot become ${meaning.metric}. ${advice}`,
      'metric',
      'conflict',
    );
  }
  const series = READING_KINDS.map((kind) => {
    const entries = ledger.readings(meter, kind, { start: 0, end: Number.MAX_SAFE_INTEGER });
    for (const entry of entries) {
      entry.amount = Math.round(convert(convert(entry.amount / 1e6, meter.unit, was), meaning.unit, unit) * 1e6);
      if (Math.abs(entry.amount) > LARGEST_AMOUNT)
        throw new RequestError(
          `In ${meaning.unit}, the readings of "${id}" would be too large to be measurements.`,
          'unit',
        );
    }
    return { kind, entries };
  });
  return ledger.transaction(() => {
    if (isByOwner || ledger.extent(meter)) ledger.meters.remove(id);
    else ledger.meters.discard(id);
    const remade = ledger.meters.put(id, { ...definition, metric: meaning.metric, unit });
    for (const { kind, entries } of series) if (entries.length > 0) ledger.amend(remade, kind, entries);
    return remade;
  });
}
