import type { Ledger } from '../../ledger/ledger.ts';
import { LARGEST_AMOUNT, packEntries, unpackEntries } from '../../ledger/packing.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { unitToKeep } from '../../metering/metrics.ts';
import { type Entry, READING_KINDS } from '../../metering/reading.ts';
import { RequestError } from '../../metering/request-error.ts';
import { ALL_TIME, DAY, slices } from '../../metering/time.ts';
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
  const converted = (entry: Entry): Entry => {
    const amount = Math.round(convert(convert(entry.amount / 1e6, meter.unit, was), meaning.unit, unit) * 1e6);
    if (Math.abs(amount) <= LARGEST_AMOUNT) return { ...entry, amount };
    throw new RequestError(
      `In ${meaning.unit}, the readings of "${id}" would be too large to be measurements.`,
      'unit',
    );
  };
  // Packed, years of readings take a few megabytes.
  const months = READING_KINDS.flatMap((kind) => {
    const extent = ledger.extent(meter, kind);
    return [...(extent ? slices({ ...extent, end: extent.end + 1 }, 28 * DAY) : [])].flatMap((month) => {
      const entries = ledger.readings(meter, kind, month).map(converted);
      return entries.length > 0
        ? { kind, first: entries[0].start, count: entries.length, packed: packEntries(entries) }
        : [];
    });
  });
  const notes = (['mark', 'erasure'] as const).map((kind) => ({
    kind,
    entries: ledger.readings(meter, kind, ALL_TIME),
  }));
  return ledger.transaction(() => {
    if (isByOwner || ledger.extent(meter)) ledger.meters.remove(id);
    else ledger.meters.discard(id);
    const { metric } = meaning;
    const net = metric === 'electricity_import' ? meter.net : undefined;
    const maxRate = unitFacts(unit).dimension === unitFacts(meter.unit).dimension ? meter.maxRate : undefined;
    const remade = ledger.meters.put(id, { ...definition, metric, unit, net, maxRate });
    for (const { kind, first, count, packed } of months)
      ledger.amend(remade, kind, unpackEntries(packed, first, count));
    // Stated restarts and deleted spans have no unit. They come last, since a reading takes back a deletion around it.
    for (const { kind, entries } of notes) ledger.amend(remade, kind, entries);
    return remade;
  });
}
