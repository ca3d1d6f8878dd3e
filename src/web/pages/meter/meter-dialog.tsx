import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { metersReply } from '../../../api/meters.ts';
import type { readingsReply } from '../../../api/readings.ts';
import { isLevel, slugOf } from '../../../metering/meter.ts';
import { type Metric, metricFacts, unitToKeep } from '../../../metering/metrics.ts';
import { convert, rateUnitOf, type Unit, unitFacts } from '../../../metering/units.ts';
import { ApiError, change, get } from '../../data/api.ts';
import { freeId, home } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { go } from '../../data/route.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { Check, type Entries, Field, Select } from '../../ui/fields.tsx';
import { ownersUnit } from '../../words/figures.ts';
import { metricChoices } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';

/** The unit in which the highest rate is asked for, if a meter of this metric has a rate. */
function rateUnitFor(meter: Meter, metric: Metric): Unit | undefined {
  const kept = unitToKeep(metric, meter.unit) ?? metricFacts(metric).units[0];
  const unit = isLevel({ metric }) ? undefined : rateUnitOf(kept);
  return unit === 'W' ? 'kW' : unit && ownersUnit(unit);
}

function highestRate({ max_rate: rate, rate_unit: unit }: Meter, wanted: Unit): number | undefined {
  if (!rate || !unit || unitFacts(unit).dimension !== unitFacts(wanted).dimension) return undefined;
  return Number(convert(rate, unit, wanted).toPrecision(6));
}

/** Names the highest rate only if it was changed, since rounding it would have the whole history validated anew. */
function rateSettings(entries: Entries, meter: Meter, unit: Unit): object {
  const rate = entries.number('max_rate');
  if (rate !== undefined && rate <= 0)
    throw new ApiError(t('Enter a number above zero, or leave it empty.'), 400, 'max_rate');
  return {
    ...(rate !== highestRate(meter, unit) && { max_rate: rate ?? null, rate_unit: unit }),
    ...(entries.has('sends_on_change') !== meter.sends_on_change && { sends_on_change: !meter.sends_on_change }),
  };
}

/** Changes a meter, or makes one and opens its page. */
export async function saveMeter<Body extends { name: string }>(meter: Meter | undefined, body: Body): Promise<void> {
  if (meter) return void (await change('PUT', `/meters/${meter.id}`, body));
  // PUT would also change a meter that was made since this page last looked.
  const { meters } = await get<typeof metersReply>('/meters');
  const id = freeId(slugOf(body.name) || 'meter', meters);
  await change('PUT', `/meters/${id}`, body);
  go(`/meters/${id}`);
}

export function MeterDialog({ meter, children }: { meter?: Meter; children?: ComponentChildren }): VNode {
  const choices = metricChoices();
  const [metric, setMetric] = useState(meter?.metric ?? choices[0][0]);
  const rateUnit = meter && rateUnitFor(meter, metric);
  const save = async (entries: Entries): Promise<void> => {
    const body = {
      name: entries.text('name') ?? '',
      metric,
      timezone: entries.text('timezone'),
      ...(entries.has('net') !== (meter?.net ?? false) && { net: entries.has('net') }),
    };
    await saveMeter(meter, { ...body, ...(meter && rateUnit && rateSettings(entries, meter, rateUnit)) });
  };
  return (
    <Dialog
      title={meter ? t('Edit {name}', { name: meter.name }) : t('Add a meter')}
      action={t('Save')}
      onSubmit={save}
    >
      {children}
      <Field label={t('Name')} name="name" value={meter?.name} required />
      <Select
        label={t('Measures')}
        name="metric"
        value={metric}
        choices={choices}
        onChange={(chosen) => setMetric(chosen as Metric)}
      />
      <Field
        label={t('Time zone')}
        name="timezone"
        value={meter?.timezone ?? home().timezone}
        required
        suggestions={Intl.supportedValuesOf('timeZone')}
      />
      {metric === 'electricity_import' && (
        <Check
          label={t('Net meter')}
          name="net"
          isOn={meter?.net}
          hint={t('Its counter runs backwards during export, which goes to a meter of its own.')}
        />
      )}
      {meter && rateUnit && <RateFields key={rateUnit} meter={meter} unit={rateUnit} />}
    </Dialog>
  );
}

function RateFields({ meter, unit }: { meter: Meter; unit: Unit }): VNode {
  const kinds = useGet<typeof readingsReply>(`/meters/${meter.id}/readings`, { limit: 10 }, Infinity).data?.kinds;
  const mayHaveRates = meter.sends_on_change || kinds?.length === 0 || kinds?.includes('rate');
  const isPower = unit === 'kW';
  return (
    <>
      <Field
        label={t(isPower ? 'Highest possible power ({unit})' : 'Highest possible flow ({unit})', { unit })}
        name="max_rate"
        type="number"
        value={highestRate(meter, unit)}
        hint={t('Anything above it is taken for a glitch. Leave it empty if you are not sure.')}
      />
      {mayHaveRates && (
        <Check
          label={isPower ? t('Power is sent only when it changes') : t('Flow is sent only when it changes')}
          name="sends_on_change"
          isOn={meter.sends_on_change}
          hint={t('Each value then holds until the next, and a silence is no gap.')}
        />
      )}
    </>
  );
}
