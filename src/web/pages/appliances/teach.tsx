import type { VNode } from 'preact';
import type { teachingReply } from '../../../appliances/teaching-routes.ts';
import { SECOND } from '../../../metering/time.ts';
import { change, type Reply } from '../../data/api.ts';
import { useGet } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { Notice } from '../../ui/layout.tsx';
import { quantity } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';
import { kindChoices, titleOf } from './appliance.ts';

type Lesson = Reply<typeof teachingReply>;

const INSTRUCTIONS: Record<Lesson['state'], Phrase> = {
  idle: 'Listening has stopped. Start again when you are ready.',
  waiting: 'Switch the appliance on now, and nothing else. It takes about 20 seconds to show here.',
  on: 'Something of {power} came on. Switch it off again if you can, to be sure.',
  off: 'Something of {power} came on and went off again. What is it?',
};

function listen(): Promise<unknown> {
  return change('POST', '/appliances/teaching');
}

export function TeachButton(): VNode {
  const start = async (): Promise<void> => {
    await listen();
    openDialog(<TeachDialog />);
  };
  return <Button look="primary" icon="plus" label={t('Teach an appliance')} onClick={start} />;
}

function TeachDialog(): VNode {
  const { data, error } = useGet<typeof teachingReply>('/appliances/teaching', undefined, 2 * SECOND);
  const { state = 'waiting', power = null, matches = [] } = data ?? {};
  const save = (entries: Entries): Promise<unknown> =>
    change('POST', '/appliances/teaching/finish', {
      kind: entries.text('kind'),
      label: entries.text('label'),
      appliance: entries.text('appliance') ?? null,
    });
  return (
    <Dialog title={t('Teach an appliance')} action={power === null ? undefined : t('Save')} onSubmit={save}>
      <Notice mood={error ? 'bad' : state === 'off' ? 'good' : 'plain'}>
        <span>{error ?? t(INSTRUCTIONS[state], { power: quantity(power, 'W') })}</span>
        {state !== 'waiting' && <Button label={t('Listen again')} onClick={listen} />}
      </Notice>
      {power === null ? (
        <p class="quiet">
          {t(
            'This works for what draws 30 W or more at once. A washing machine or dishwasher is found by itself, after a few programmes.',
          )}
        </p>
      ) : (
        <>
          <Field
            label={t('Name')}
            name="label"
            required
            hint={t('Once saved, it appears in Home Assistant, and no guess changes it.')}
          />
          <Select label={t('Kind')} name="kind" value="other" choices={kindChoices().slice(0, -1)} />
          {matches.length > 0 && (
            <Select
              label={t('Until now it was listed as')}
              name="appliance"
              value={matches.find(({ named_by }) => named_by === 'guess')?.id ?? ''}
              choices={[
                ...matches.map((match): [string, string] => [match.id, titleOf(match)]),
                ['', t('None of these')],
              ]}
              hint={t('These draw the same power. The one that you choose gets the name, with its past runs.')}
            />
          )}
        </>
      )}
    </Dialog>
  );
}
