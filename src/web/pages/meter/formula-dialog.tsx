import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { writeFormula } from '../../../metering/formula.ts';
import { isLevel } from '../../../metering/meter.ts';
import { type Metric, unitToKeep } from '../../../metering/metrics.ts';
import { ApiError } from '../../data/api.ts';
import { home } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { Check, type Entries, Field, Select } from '../../ui/fields.tsx';
import { List } from '../../ui/form-parts.tsx';
import { metricChoices } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';
import { saveMeter } from './meter-dialog.tsx';

type Part = Meter['parts'][number];

function formulaIn(entries: Entries): string {
  const terms = entries.all('parts').map((key) => ({
    meter: entries.text(`parts.${key}.meter`) ?? '',
    factor: Number(entries.text(`parts.${key}.sign`)) * (entries.number(`parts.${key}.factor`) ?? 1),
    isOptional: entries.has(`parts.${key}.optional`),
  }));
  if (terms.length === 0 || terms.some(({ meter }) => !meter))
    throw new ApiError(t('Choose a meter in each line.'), 400);
  return writeFormula(terms);
}

function PartFields({ part, prefix, meters }: { part: Partial<Part>; prefix: string; meters: Meter[] }): VNode {
  const { meter = '', factor = 1, optional, missing } = part;
  const choices = meters.map(({ id, name }) => [id, name] as const);
  return (
    <>
      <Select
        label={t('Add or subtract')}
        name={`${prefix}sign`}
        value={factor < 0 ? -1 : 1}
        choices={[
          ['1', t('Plus')],
          ['-1', t('Minus')],
        ]}
      />
      <Select
        label={t('Meter')}
        name={`${prefix}meter`}
        value={missing ? '' : meter}
        choices={[['', '…'], ...choices]}
      />
      <Field label={t('Multiply by')} name={`${prefix}factor`} type="number" min={0} value={Math.abs(factor)} />
      <Check label={t('Count as zero where it has no readings')} name={`${prefix}optional`} isOn={optional} />
    </>
  );
}

/** Makes or changes a calculated meter. */
export function FormulaDialog({ meter }: { meter?: Meter }): VNode {
  const others = home().meters.filter((other) => other.id !== meter?.id && !isLevel(other));
  const fitting = (metric: Metric): Meter[] => others.filter(({ unit }) => unitToKeep(metric, unit));
  const choices = metricChoices().filter(
    ([metric]) => metric === meter?.metric || (!isLevel({ metric }) && fitting(metric).length > 0),
  );
  const [metric, setMetric] = useState(meter?.metric ?? choices[0][0]);
  const parts = meter?.parts.filter(({ implied }) => !implied) ?? [{}, {}];
  const save = (entries: Entries): Promise<void> =>
    saveMeter(meter, { name: entries.text('name') ?? '', metric, formula: formulaIn(entries) });
  return (
    <Dialog
      title={meter ? t('Edit {name}', { name: meter.name }) : t('Add a calculated meter')}
      action={t('Save')}
      isWide
      onSubmit={save}
    >
      <p class="quiet">
        {t(
          'It adds or subtracts other meters: day plus night, or the house minus the car. It has their whole history.',
        )}
      </p>
      <div class="fields">
        <Field label={t('Name')} name="name" value={meter?.name} required />
        <Select
          label={t('Measures')}
          name="metric"
          value={metric}
          choices={choices}
          onChange={(chosen) => setMetric(chosen as Metric)}
        />
      </div>
      <List<Partial<Part>> name="parts" add="One more meter" items={parts}>
        {(part, prefix) => <PartFields part={part} prefix={prefix} meters={fitting(metric)} />}
      </List>
      {metric === 'electricity_import' && (
        <p class="quiet">{t('Import and export are set off minute by minute. Export gets a meter of its own.')}</p>
      )}
    </Dialog>
  );
}
