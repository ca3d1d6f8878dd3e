import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { WEEKDAYS } from '../../../metering/tariff.ts';
import { DAY } from '../../../metering/time.ts';
import type { Schedule } from '../../../rules/definition.ts';
import { Check, type Entries, Field, Select } from '../../ui/fields.tsx';
import { List, Section } from '../../ui/form-parts.tsx';
import { time } from '../../words/times.ts';
import { t } from '../../words/words.ts';

type Window = Schedule['windows'][number];
type Weekday = (typeof WEEKDAYS)[number];

/** 5 January 1970 was a Monday. */
const MONDAY = 4 * DAY;

function nameOfDay(day: Weekday): string {
  return time(MONDAY + WEEKDAYS.indexOf(day) * DAY, 'weekday', 'UTC');
}

/** Such as `Not during Mon, Wed 05:00–07:30`. */
export function describeSchedule({ mode, windows }: Schedule): string {
  const times = windows.map(({ days, from, to }) => `${days?.map(nameOfDay).join(', ') ?? ''} ${from}–${to}`.trim());
  return t(mode === 'rest' ? 'Not during {times}' : 'Only during {times}', { times: times.join('; ') });
}

/** What `ScheduleFields` were filled in with. */
export function scheduleIn(entries: Entries): Schedule | undefined {
  const mode = entries.text('schedule') as Schedule['mode'] | undefined;
  if (!mode) return undefined;
  const windows = entries.all('windows').map((key): Window => {
    const days = entries.all(`windows.${key}.days`) as Weekday[];
    if (days.length === 0) throw new Error(t('Choose at least one day for each time.'));
    const [from, to] = ['from', 'to'].map((name) => entries.text(`windows.${key}.${name}`) ?? '');
    return { days: days.length < WEEKDAYS.length ? days : undefined, from, to };
  });
  if (windows.length === 0) throw new Error(t('Add a time, or let the rule watch always.'));
  return { mode, windows };
}

export function ScheduleFields({ schedule, zone }: { schedule: Schedule | undefined; zone: string }): VNode {
  const [mode, setMode] = useState<string>(schedule?.mode ?? '');
  return (
    <Section title="Schedule" isOpen={schedule}>
      <Select
        label={t('The rule watches')}
        name="schedule"
        value={mode}
        choices={[
          ['', t('Always')],
          ['rest', t('Always, except at these times')],
          ['watch', t('Only at these times')],
        ]}
        onChange={setMode}
      />
      {mode && (
        <>
          <List<Partial<Window>> name="windows" add="Add a time" items={schedule?.windows ?? [{}]}>
            {({ days, from, to }, row) => (
              <>
                <fieldset class="whole weekdays" aria-label={t('Days')}>
                  {WEEKDAYS.map((day) => (
                    <Check
                      key={day}
                      label={nameOfDay(day)}
                      name={`${row}days`}
                      value={day}
                      isOn={days?.includes(day) ?? true}
                    />
                  ))}
                </fieldset>
                <Field label={t('From')} name={`${row}from`} type="time" value={from} required />
                <Field label={t('Until')} name={`${row}to`} type="time" value={to?.replace('24:', '00:')} required />
              </>
            )}
          </List>
          <p class="quiet">{t('By the clock in {zone}. A time may run past midnight, into the next day.', { zone })}</p>
        </>
      )}
    </Section>
  );
}
