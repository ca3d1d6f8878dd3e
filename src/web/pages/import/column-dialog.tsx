import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ColumnLayout, Meaning, Role } from '../../../imports/layout.ts';
import type { Metric } from '../../../metering/metrics.ts';
import { UNIT_NAMES, type Unit, unitFacts } from '../../../metering/units.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { type Choice, type Entries, Field, Select } from '../../ui/fields.tsx';
import { metricChoices, unitsOf } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';
import { columnName, KINDS, ROLES } from './names.ts';

const ABOUT_USAGE: Role[] = ['cost', 'unit', 'label', 'previous_reading', 'multiplier'];

interface ColumnDialogProps {
  column: ColumnLayout;
  all: ColumnLayout[];
  onSave(column: ColumnLayout): void;
}

function meaningFrom(entries: Entries, prefix: string, before: Meaning, label: string): Meaning {
  const metric = entries.text(`${prefix}metric`) as Meaning['metric'];
  if (metric === 'ignore') return { metric };
  const typed = entries.text(`${prefix}name`);
  // A name that was given for another metric would keep the series from its usual meter.
  const name = typed === before.name && metric !== before.metric ? undefined : typed;
  return {
    metric,
    unit: entries.text(`${prefix}unit`) as Meaning['unit'],
    kind: entries.text(`${prefix}kind`) as Meaning['kind'],
    factor: entries.number(`${prefix}factor`) || 1,
    // Circuits without a name would be added up.
    name: metric === 'electricity_submeter' ? (name ?? label) : name,
  };
}

export function ColumnDialog({ column, all, onSave }: ColumnDialogProps): VNode {
  const [role, setRole] = useState(column.role ?? 'ignore');
  const isUsage = role === 'usage' || role === 'intervals';
  const usage = all.filter((other) => other.role === 'usage' && other !== column);
  const save = async (entries: Entries): Promise<void> => {
    const placed = { column: column.column, header: column.header, role };
    const owner = entries.text('of');
    const rows = column.rows?.map((row, index) => ({
      label: row.label,
      register: row.register,
      ...meaningFrom(entries, `${index}.`, row, row.metric === 'electricity_submeter' ? '' : row.label),
    }));
    if (!isUsage) onSave({ ...placed, of: owner?.split(',').map(Number) });
    else
      onSave(
        rows
          ? { ...placed, rows }
          : {
              ...placed,
              ...meaningFrom(entries, '', column, column.metric === 'electricity_submeter' ? '' : columnName(column)),
            },
      );
  };
  const owners = usage.map((other): Choice => [String(other.column), columnName(other)]);
  return (
    <Dialog title={columnName(column)} action={t('Save')} onSubmit={save}>
      <Select
        label={t('This column holds')}
        value={role}
        choices={Object.entries(ROLES).map(([value, name]): Choice => [value, t(name)])}
        onChange={(chosen) => setRole(chosen as Role)}
      />
      {ABOUT_USAGE.includes(role) && usage.length > 1 && (
        <Select
          label={t('Belongs to')}
          name="of"
          value={column.of?.join()}
          choices={[['', t('Automatic')], ...owners]}
        />
      )}
      {isUsage && !column.rows && <MeaningFields prefix="" meaning={column} />}
      {isUsage &&
        column.rows?.map((row, index) => (
          <fieldset key={row.label} class="stack label-rows">
            <legend>{t('Rows with “{label}”', { label: row.label })}</legend>
            <MeaningFields prefix={`${index}.`} meaning={row} />
          </fieldset>
        ))}
    </Dialog>
  );
}

function MeaningFields({ prefix, meaning }: { prefix: string; meaning: Meaning }): VNode {
  const [metric, setMetric] = useState<Meaning['metric'] | ''>(meaning.metric ?? '');
  const [unit, setUnit] = useState<Unit | ''>(meaning.unit ?? '');
  const automatic: Choice = ['', t('Automatic')];
  const units = metric && metric !== 'ignore' ? [...unitsOf(metric), ...unitsOf(metric, true)] : UNIT_NAMES;
  const isRate = unit && units.includes(unit) && unitFacts(unit).isRate;
  return (
    <>
      <Select
        label={t('Measures')}
        name={`${prefix}metric`}
        value={metric}
        choices={[automatic, ['ignore', t('Left out')], ...metricChoices()]}
        onChange={(chosen) => setMetric(chosen as Metric)}
      />
      {metric !== 'ignore' && (
        <>
          <div class="fields">
            <Select
              label={t('Unit')}
              name={`${prefix}unit`}
              value={unit}
              choices={[automatic, ...units]}
              onChange={(chosen) => setUnit(chosen as Unit)}
            />
            {!isRate && (
              <Select
                label={t('Values')}
                name={`${prefix}kind`}
                value={meaning.kind}
                choices={[automatic, ...Object.entries(KINDS).map(([value, name]): Choice => [value, t(name)])]}
              />
            )}
          </div>
          <details open={meaning.factor !== undefined}>
            <summary>{t('Multiply, or add to other columns')}</summary>
            <Field label={t('Multiply by')} name={`${prefix}factor`} type="number" value={meaning.factor ?? 1} />
            <Field
              label={t('Name')}
              name={`${prefix}name`}
              value={meaning.name}
              hint={t('Columns that measure the same and have the same name, or none, are added up.')}
            />
          </details>
        </>
      )}
    </>
  );
}
