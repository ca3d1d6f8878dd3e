import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { HOUR } from '../../../metering/time.ts';
import { change } from '../../data/api.ts';
import { home, meterWithId, now } from '../../data/home.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { fromInput, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import type { Rule } from './kinds.ts';

/** Pauses a rule, or ends its pause. */
export function PauseButton({ rule, name }: { rule: Rule; name: string }): VNode {
  return rule.state.paused_until ? (
    <Button
      look="bare"
      icon="play"
      label={t('Resume {name}', { name })}
      onClick={() => change('DELETE', `/rules/${rule.id}/pause`)}
    />
  ) : (
    <Button
      look="bare"
      icon="pause"
      label={t('Pause {name}', { name })}
      onClick={() => openDialog(<PauseDialog rule={rule} name={name} />)}
    />
  );
}

function PauseDialog({ rule, name }: { rule: Rule; name: string }): VNode {
  const [field, setField] = useState('hours');
  const { timezone } = meterWithId(rule.meter) ?? home();
  const pause = (entries: Entries): Promise<unknown> => {
    const until = entries.text('until');
    const value = until ? new Date(fromInput(until, timezone)).toISOString() : entries.number(field);
    return change('PUT', `/rules/${rule.id}/pause`, { [field]: value });
  };
  return (
    <Dialog title={t('Pause {name}', { name })} action={t('Pause')} onSubmit={pause}>
      <p class="quiet">{t('A paused rule raises nothing, and starts again by itself. An open alert stays open.')}</p>
      <Select
        label={t('How long')}
        value={field}
        choices={[
          ['minutes', t('For some minutes')],
          ['hours', t('For some hours')],
          ['until', t('Until a time')],
        ]}
        onChange={setField}
      />
      {field === 'until' ? (
        <Field
          key={field}
          label={t('Until')}
          name="until"
          type="datetime-local"
          value={toInput(now() + 3 * HOUR, timezone)}
          required
        />
      ) : (
        <Field
          key={field}
          label={field === 'hours' ? t('Hours') : t('Minutes')}
          name={field}
          type="number"
          value={field === 'hours' ? 3 : 30}
          required
        />
      )}
    </Dialog>
  );
}
