import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { MINUTE, SECOND } from '../../../metering/time.ts';
import type { putBackReply, switchReply } from '../../../outputs/homeassistant/energy/routes.ts';
import { change, get, type Reply } from '../../data/api.ts';
import { may } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Check } from '../../ui/fields.tsx';
import { Card, Chip, Notice, Row, Rows } from '../../ui/layout.tsx';
import { toast } from '../../ui/toast.tsx';
import { t } from '../../words/words.ts';

export type Switch = Reply<typeof switchReply>;

export const SWITCH = '/home-assistant/energy/switch';

/** Asks often only while the history is being copied, since each time Home Assistant lists all its entities. */
function useSwitch(): Switch | undefined {
  const [isWaiting, setWaiting] = useState(false);
  const { data } = useLoad(
    `switch ${isWaiting}`,
    () => get<typeof switchReply>(SWITCH),
    isWaiting ? 3 * SECOND : 5 * MINUTE,
  );
  useEffect(() => setWaiting(data?.ready === false), [data]);
  return data;
}

async function putBack(discard_edits: boolean): Promise<void> {
  const { exact } = await change<typeof putBackReply>('DELETE', SWITCH, undefined, { discard_edits });
  toast(exact ? t('The Energy dashboard is as it was.') : t('Its own rows are back. Your later changes stay.'));
}

function PutBackDialog(): VNode {
  return (
    <Dialog title={t('Put back')} action={t('Put back')} onSubmit={(entries) => putBack(entries.has('discard'))}>
      <p>
        {t(
          'The Energy dashboard has been changed in Home Assistant since. Those changes stay, and only Meterhouse’s rows make way for the old ones.',
        )}
      </p>
      <Check label={t('Undo those changes too')} name="discard" />
    </Dialog>
  );
}

function SwitchButton({ state }: { state: Switch }): VNode {
  const use = async (): Promise<void> => {
    await change('POST', SWITCH);
    const undo =
      state.switched.length === 0 ? <Button label={t('Put back')} onClick={() => putBack(false)} /> : undefined;
    toast(t('The Energy dashboard shows Meterhouse’s figures.'), 'good', undo);
  };
  return <Button look="primary" label={t("Use Meterhouse's figures there")} disabled={!state.ready} onClick={use} />;
}

function Cautions({ state }: { state: Switch }): VNode {
  const unpriced = state.due.filter(({ loses_cost }) => loses_cost).map(({ name }) => name);
  return (
    <>
      {!state.ready && <Notice mood="plain">{t('The history is still being copied.')}</Notice>}
      {state.ready && unpriced.length > 0 && (
        <Notice mood="warn">
          {t('These show no cost there until you give them a tariff: {names}.', { names: unpriced.join(', ') })}
        </Notice>
      )}
    </>
  );
}

function promise(): string {
  return t(
    'It can show Meterhouse’s figures: without spikes, with corrections at the right hour, and with the costs of your tariff. You can put it back at any time, under Connect.',
  );
}

/** The step after a takeover, on the overview. */
export function SwitchOffer(): VNode | null {
  const state = useSwitch();
  if (!state || (state.ready && state.due.length === 0)) return null;
  return (
    <Card title={t('Home Assistant’s Energy dashboard')} note={promise()}>
      <Cautions state={state} />
      <div class="actions end">
        <Button label={t('Not now')} onClick={() => change('DELETE', '/home-assistant/takeover/offer')} />
        <SwitchButton state={state} />
      </div>
    </Card>
  );
}

/** The rows of the Energy dashboard that show our figures or could, with the way there and back. */
export function SwitchCard(): VNode | null {
  const state = useSwitch();
  if (!state || state.due.length + state.switched.length === 0) return null;
  const { due, switched, edited } = state;
  const back = (): unknown => (edited ? openDialog(<PutBackDialog />) : putBack(false));
  return (
    <Card title={t('Meterhouse’s figures on the Energy dashboard')} note={due.length > 0 && promise()}>
      <Rows>
        {[...switched, ...due].map((row) => (
          <Row
            key={`${row.role} ${row.statistic_id} ${'loses_cost' in row}`}
            title={row.name}
            note={row.replaces.length > 0 && t('In place of {names}', { names: row.replaces.join(', ') })}
          >
            {!('loses_cost' in row) && <Chip mood="good">{t('Shown there')}</Chip>}
          </Row>
        ))}
      </Rows>
      {due.length > 0 && <Cautions state={state} />}
      {may('admin') && (
        <div class="actions end">
          {switched.length > 0 && <Button label={t('Put back')} onClick={back} />}
          {due.length > 0 && <SwitchButton state={state} />}
        </div>
      )}
    </Card>
  );
}
