import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { usageReply } from '../../../api/usage.ts';
import { type Bucket, bucketAt } from '../../../metering/calendar.ts';
import { DAY, MINUTE } from '../../../metering/time.ts';
import { convert, type Unit } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { rulesReply, trialReply } from '../../../rules/api/rules.ts';
import type { RuleType, Schedule } from '../../../rules/definition.ts';
import { ALERT_WORDING, isUnnamed } from '../../../words/alerts.ts';
import type { Reply } from '../../data/api.ts';
import { ask, change, get, messageOf, spanQuery } from '../../data/api.ts';
import { freeId, home, meterWithId, now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog } from '../../ui/dialog.tsx';
import { Check, Entries, Field, Select } from '../../ui/fields.tsx';
import { Section } from '../../ui/form-parts.tsx';
import { Notice, Row } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { unitsLike } from '../../words/metric-names.ts';
import { dates, spanOf } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { BUCKET_NAMES } from '../meter/view.ts';
import { told, when } from './alerts.tsx';
import { KINDS, type Rule, type RuleField, typesFor, usualUnit } from './kinds.ts';
import { TargetFields, targetsIn } from './notifications.tsx';
import { ScheduleFields, scheduleIn } from './schedule.tsx';
import { describeSensitivity } from './sensitivity.ts';

const PERIOD_NAMES: Record<string, Phrase> = {
  ...BUCKET_NAMES,
  billing_period: 'Billing period',
  rolling: 'The last so many minutes',
};
const LATE_HOURS: RuleField = {
  name: 'late_hours',
  label: 'Ignore readings later than (hours)',
  usual: 6,
  isAdvanced: true,
};
const ROLLING: RuleField = { name: 'minutes', label: 'Minutes', usual: 60 };
const LISTED = 10;

type Trial = Reply<typeof trialReply>;

/** Suggests a limit far enough above the highest recent period that it would not have given a warning. */
async function suggestLimit(
  meter: Meter,
  type: RuleType,
  period: string | undefined,
  unit: Unit | undefined,
): Promise<{ limit?: number; currency?: string }> {
  const { measures } = KINDS[type];
  if (!measures || (!period && type !== 'rate_above')) return {};
  const bucket = ({ billing_period: 'month', rolling: 'hour' }[period ?? ''] ?? period ?? 'minute') as Bucket;
  const days = { minute: 1, quarter_hour: 1, hour: 7, day: 28, week: 56, month: 366, year: 732 }[bucket];
  const start = bucketAt(now() - days * DAY, bucket, zoneNamed(meter.timezone)).start;
  const usage = await get<typeof usageReply>(`/meters/${meter.id}/usage`, {
    ...spanQuery({ start, end: now() + MINUTE }),
    bucket,
  });
  const highest = Math.max(0, ...usage.rows.map(({ value, cost }) => (measures === 'money' ? cost : value) ?? 0));
  const inUnit = unit ? convert(measures === 'rate' ? 60 * highest : highest, usage.unit, unit) : highest;
  return { limit: Number((1.3 * inUnit).toPrecision(2)) || undefined, currency: usage.currency };
}

/** With `budget`, it starts a new rule as a limit on that meter's billing period. */
export function RuleDialog({ rule, budget }: { rule?: Rule; budget?: { meter: Meter; type: RuleType } }): VNode {
  const [meter, setMeter] = useState(meterWithId(rule?.meter) ?? budget?.meter ?? home().meters[0]);
  const [wantedType, setType] = useState(rule?.type ?? budget?.type);
  const types = [...new Set([...typesFor(meter), ...(rule?.meter === meter.id ? [rule.type] : [])])];
  const type = wantedType && types.includes(wantedType) ? wantedType : types[0];
  const { about, periods, measures } = KINDS[type];
  const saved = rule?.type === type && rule.meter === meter.id ? rule : undefined;
  const [wantedPeriod, setPeriod] = useState(budget ? 'billing_period' : (rule?.period as string | undefined));
  const period = periods?.find((name) => name === wantedPeriod) ?? periods?.[0];
  const unit = measures && ((saved?.unit as Unit | undefined) ?? usualUnit(type, meter));
  const ownTargets = rule?.notify as string[] | undefined;
  const subject = `${meter.id} ${type}`;
  const suggested = useLoad(`${subject} ${period}`, () => suggestLimit(meter, type, period, unit), Infinity);
  const suggestion = suggested.isStale ? undefined : suggested.data;
  const fields = [...KINDS[type].fields, ...(period === 'rolling' ? [ROLLING] : []), LATE_HOURS];

  const definition = (entries: Entries): Record<string, unknown> => ({
    ...Object.fromEntries(
      fields.map(({ name, usual }) => [name, typeof usual === 'string' ? entries.text(name) : entries.number(name)]),
    ),
    ...(entries.has('warn_at') && { warn_at: entries.list('warn_at')?.map(Number) ?? [] }),
    ...{
      meter: meter.id,
      type,
      period,
      unit: entries.text('unit'),
      name: entries.text('name'),
      enabled: rule?.enabled,
      schedule: scheduleIn(entries),
      notify: targetsIn(entries, ownTargets),
      ...(entries.has('new_peak') && { new_peak: true }),
      ...(type === 'continuous_flow' && { register_step: entries.number('register_step') }),
    },
  });
  const save = async (entries: Entries): Promise<unknown> => {
    const id =
      rule?.id ??
      freeId(`${meter.id.slice(0, 36).replace(/[_-]$/, '')}_${type}`, (await get<typeof rulesReply>('/rules')).rules);
    return change('PUT', `/rules/${id}`, definition(entries));
  };
  const input = ({ name, label, usual }: RuleField): VNode => (
    <Field
      key={`${subject} ${name}`}
      label={
        t(label) + (name === 'limit' && measures === 'money' && suggestion?.currency ? ` (${suggestion.currency})` : '')
      }
      name={name}
      type={name === 'warn_at' ? 'text' : typeof usual === 'string' ? 'time' : 'number'}
      required={name === 'limit'}
      value={
        saved?.[name] === undefined
          ? (usual ?? (name === 'limit' ? suggestion?.limit : undefined))
          : String(saved[name])
      }
    />
  );
  const [first, ...others] = fields.filter(({ isAdvanced }) => !isAdvanced).map(input);

  return (
    <Dialog
      title={t(rule ? 'Edit the rule' : budget ? 'Set a budget' : 'Add a rule')}
      action={t('Save')}
      isWide
      onSubmit={save}
    >
      <div class="fields">
        <Select
          label={t('Meter')}
          name="meter"
          value={meter.id}
          choices={home().meters.map(({ id, name }) => [id, name])}
          onChange={(id) => setMeter(meterWithId(id) ?? meter)}
        />
        <Select
          label={t('Kind')}
          name="type"
          value={type}
          choices={types.map((name) => [name, t(ALERT_WORDING[name].title)])}
          onChange={(name) => setType(name as RuleType)}
        />
      </div>
      <p class="quiet">{t(about)}</p>
      <div class="fields">
        {first}
        {unit && (
          <Select
            key={subject}
            label={t('Unit')}
            name="unit"
            value={unit}
            choices={unitsLike([unit], measures === 'rate')}
          />
        )}
        {periods && (
          <Select
            label={t('Per')}
            name="period"
            value={period}
            choices={periods.map((name) => [name, t(PERIOD_NAMES[name])])}
            onChange={setPeriod}
          />
        )}
        {others}
      </div>
      {type === 'peak_demand' && (
        <Check
          key={subject}
          label={t('Only before a new peak')}
          name="new_peak"
          isOn={saved?.new_peak === true}
          hint={t('Warns when the peak that you pay for this period is about to rise, but never below the limit.')}
        />
      )}
      {type === 'continuous_flow' && <RegisterStep key={subject} meter={meter} rule={saved} />}
      <ScheduleFields schedule={rule?.schedule as Schedule | undefined} zone={meter.timezone} />
      <TargetFields own={ownTargets} />
      <details class="section">
        <summary>{t('More options')}</summary>
        <div class="fields">
          <Field
            label={t('Name')}
            name="name"
            value={rule && !isUnnamed(rule) ? rule.name : ''}
            placeholder={t(ALERT_WORDING[type].title)}
          />
          {fields.filter(({ isAdvanced }) => isAdvanced).map(input)}
        </div>
      </details>
      <TrialRun key={subject} meter={meter} type={type} definition={definition} />
    </Dialog>
  );
}

/** Shows the step that a leak rule has learnt, and lets the owner give another. */
function RegisterStep({ meter, rule }: { meter: Meter; rule: Rule | undefined }): VNode {
  const { learnt_step, unit = meter.unit } = rule?.state.sensitivity ?? {};
  return (
    <Section title="The meter’s step" isOpen={rule?.register_step}>
      {rule && <p class="quiet">{describeSensitivity(rule)}</p>}
      <div class="fields">
        <Field
          label={t('Step (empty: learn it)')}
          name="register_step"
          type="number"
          value={rule?.register_step as number | undefined}
          placeholder={learnt_step ? number(learnt_step) : undefined}
        />
        <Select label={t('Unit')} name="unit" value={unit} choices={unitsLike([unit], false)} />
      </div>
    </Section>
  );
}

function TrialRun({
  meter,
  type,
  definition,
}: {
  meter: Meter;
  type: RuleType;
  definition(entries: Entries): unknown;
}): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const [{ trial, error }, setOutcome] = useState<{ trial?: Trial; error?: string }>({});
  const run = async (): Promise<void> => {
    const form = holder.current?.closest('form');
    if (!form?.reportValidity()) return;
    // Clear the result when a field changes, since it no longer applies.
    form.addEventListener('input', () => setOutcome({}), { once: true });
    try {
      setOutcome({
        trial: await ask<typeof trialReply>('POST', '/rule-trials', { body: definition(new Entries(form)) }),
      });
    } catch (failure) {
      setOutcome({ error: messageOf(failure) });
    }
  };
  const summary = (found: Trial): string =>
    found.measured
      ? t('Alerts: {raised}. Warnings: {warnings}. Tried on {dates}.', {
          raised: number(found.raised),
          warnings: number(found.warnings),
          dates: dates(spanOf({ start: found.measured.from, end: found.measured.to }), meter.timezone),
        })
      : t('There are no readings to try it on.');
  const fired =
    trial?.alerts
      .filter(({ step }) => step === 100)
      .slice(-LISTED)
      .reverse() ?? [];
  return (
    <div ref={holder} class="stack">
      <div class="actions">
        <Button icon="pulse" label={t('When would it have fired?')} onClick={run} />
      </div>
      {error && <Notice mood="bad">{error}</Notice>}
      {trial && <Notice mood="plain">{trial.problem ? <span lang="en">{trial.problem}</span> : summary(trial)}</Notice>}
      {fired.length > 0 && (
        <ul class="rows">
          {fired.map((alert) => (
            <Row key={alert.at} title={when(alert, meter.id)} note={told(type, alert)} />
          ))}
        </ul>
      )}
    </div>
  );
}
