import type { Core } from '../../homeassistant/core.ts';
import { asStored, type StatisticRow } from '../../homeassistant/wire.ts';
import type { Meter } from '../../metering/meter.ts';
import type { Span } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import { type Adoption, inMeterUnit } from './adoption.ts';
import { unitOf } from './catalogue.ts';

/** The hours of an adopted sensor's statistic that start within the span, in the meter's unit. */
export async function readRows(core: Core, meter: Meter, adoption: Adoption, span: Span): Promise<StatisticRow[]> {
  const { entityId, kind } = adoption;
  const metadata = await core.metadata(entityId);
  const held = metadata?.statistics_unit_of_measurement;
  const unit = unitOf({ unit_of_measurement: held });
  if (!metadata || !held) return [];
  if (!unit || inMeterUnit(1, unit, meter, adoption) === undefined)
    throw new IntegrationError(`they are in ${held}, which does not suit its meter. Correct that in Home Assistant.`);
  const rows = await core.statistics(
    entityId,
    span,
    kind === 'counter' ? ['change', 'state'] : ['mean'],
    asStored(metadata),
  );
  const own = (value: number | undefined): number | undefined =>
    value === undefined ? undefined : inMeterUnit(value, unit, meter, adoption);
  return rows.map(({ start, change, state, mean }) => ({
    start,
    change: own(change),
    state: own(state),
    mean: own(mean),
  }));
}
