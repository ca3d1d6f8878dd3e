import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { change } from '../../data/api.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { Row, Rows } from '../../ui/layout.tsx';
import { quantity } from '../../words/figures.ts';
import { type Phrase, t } from '../../words/words.ts';
import { type Appliance, type Detection, kindChoices, ownLabelOf, titleOf } from './appliance.ts';

const WHY_A_PART: Record<Appliance['parts'][number]['why'], Phrase> = {
  merged: 'Merged into this one',
  alike: 'Taken for a part or a setting of this one',
  measured: 'Also found in the power of the house, and not listed twice',
  small: 'Other',
};

export function NamingDialog({ appliance }: { appliance: Appliance }): VNode {
  const [parts, setParts] = useState(appliance.parts);
  const save = (entries: Entries): Promise<unknown> =>
    change('PATCH', `/appliances/${appliance.id}`, { kind: entries.text('kind'), label: entries.text('label') ?? '' });
  const separate = async (id: string): Promise<void> => {
    await change('POST', `/appliances/${id}/separate`);
    setParts((before) => before.filter((part) => part.id !== id));
  };
  return (
    <Dialog title={t('Edit {name}', { name: titleOf(appliance) })} action={t('Save')} onSubmit={save}>
      <Select label={t('Kind')} name="kind" value={appliance.kind} choices={kindChoices()} />
      <Field
        label={t('Name')}
        name="label"
        value={appliance.named_by === 'guess' ? '' : ownLabelOf(appliance)}
        hint={t('Once saved, it appears in Home Assistant, and no guess changes it.')}
      />
      <Rows>
        {parts.map((part) => (
          <Row
            key={part.id}
            title={titleOf(part)}
            note={[part.kind !== 'unidentified' && part.power && quantity(part.power, 'W'), t(WHY_A_PART[part.why])]
              .filter(Boolean)
              .join(' · ')}
          >
            <Button label={t('Separate')} onClick={() => separate(part.id)} />
          </Row>
        ))}
      </Rows>
    </Dialog>
  );
}

/** `others` are appliances of the same meter, and submeters. */
export function MergeDialog({ appliance, others }: { appliance: Appliance; others: Appliance[] }): VNode {
  const [into, choose] = useState(others[0].id);
  const isMeasured = others.some(({ id, origin }) => id === into && origin === 'submeter');
  const merge = (): Promise<unknown> =>
    isMeasured
      ? change('POST', `/appliances/${appliance.id}/link`, { to: into })
      : change('POST', `/appliances/${appliance.id}/merge`, { into });
  return (
    <Dialog title={t('Merge {name}', { name: titleOf(appliance) })} action={t('Merge')} onSubmit={merge}>
      <Select
        label={t('It is a part of')}
        name="into"
        choices={others.map((other) => [other.id, titleOf(other)])}
        onChange={choose}
        hint={t(
          isMeasured
            ? 'That one has its own meter, so only its measured figures are shown. You can separate them again.'
            : 'Its past and future runs go there. You can separate them again.',
        )}
      />
    </Dialog>
  );
}

export function VoltageDialog({ detection }: { detection: Detection }): VNode {
  const save = (entries: Entries): Promise<unknown> =>
    change('PUT', '/appliances/detection', { volts: entries.number('volts') ?? null });
  return (
    <Dialog title={t('Set the voltage')} action={t('Save')} onSubmit={save}>
      <Select
        label={t('Voltage of your sockets')}
        name="volts"
        value={detection.volts_from === 'owner' ? detection.volts : ''}
        choices={[
          ['', t('Automatic')],
          ['120', t('100 to 127 V, as in North America and Japan')],
          ['230', t('220 to 240 V, as in most other countries')],
        ]}
        hint={t('The same power is a kettle in one country and a microwave in another.')}
      />
    </Dialog>
  );
}
