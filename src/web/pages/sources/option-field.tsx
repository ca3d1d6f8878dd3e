import type { VNode } from 'preact';
import type { Metric } from '../../../metering/metrics.ts';
import { Check, type Choice, Field, Select } from '../../ui/fields.tsx';
import { metricChoices, unitsOf } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';
import type { Values } from './draft.ts';
import type { SourceField } from './types.ts';

/** Metrics have their names here, and only the units that can measure the chosen one are offered. */
function choicesOf({ name, choices = [], required, default: usual }: SourceField, values: Values): Choice[] {
  const metric = values.metric as Metric | '' | undefined;
  let offered: Choice[] = choices.map(({ value, label }) => [value, label]);
  if (name === 'metric') offered = metricChoices(choices.map(({ value }) => value as Metric));
  else if (metric && ['unit', 'rate_unit'].includes(name)) {
    const fitting: string[] = [...unitsOf(metric), ...unitsOf(metric, true), values[name]];
    offered = choices.map(({ value }) => value).filter((unit) => fitting.includes(unit));
  }
  if (usual !== undefined) return offered;
  return [['', required || name === 'rate_unit' ? t('Choose…') : t('Automatic')], ...offered];
}

interface Props {
  field: SourceField;
  values: Values;
  /** For a secret that is saved: whether it still holds. */
  saved?: 'kept' | 'needed anew';
}

/** One option of a source. Its form hears of changes by their events. */
export function OptionField({ field, values, saved }: Props): VNode {
  const { name, label, help, input, required } = field;
  const common = { name, label, hint: help, value: values[name] };
  if (input === 'flag') return <Check name={name} label={label} hint={help} isOn={values[name] === 'true'} />;
  if (input === 'choice') return <Select {...common} choices={choicesOf(field, values)} />;
  if (input !== 'secret')
    return <Field {...common} type={input} required={required} placeholder={field.default?.toString()} />;
  const hint =
    saved === 'kept' ? t('Saved. Leave it empty to keep it.') : t('Enter it again, since the address has changed.');
  return (
    <>
      <Field
        {...common}
        type="password"
        autocomplete="new-password"
        required={required && saved !== 'kept'}
        placeholder={saved === 'kept' ? '••••••••' : undefined}
        hint={saved ? hint : help}
      />
      {saved === 'kept' && !required && (
        <Check
          name={`${name}:remove`}
          label={t('Remove {name}', { name: label })}
          isOn={values[`${name}:remove`] === 'true'}
        />
      )}
    </>
  );
}
