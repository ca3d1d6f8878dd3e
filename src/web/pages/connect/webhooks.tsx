import type { VNode } from 'preact';
import { slugOf } from '../../../metering/meter.ts';
import { SECOND } from '../../../metering/time.ts';
import type { rulesReply } from '../../../rules/api/rules.ts';
import type { alertWebhooksReply, deliveriesReply } from '../../../rules/api/webhooks.ts';
import type { senderReply } from '../../../vendors/energyid/owner/senders.ts';
import type { webhookReply, webhooksReply } from '../../../vendors/energyid/owner/webhook-routes.ts';
import type { Reply } from '../../data/api.ts';
import { change, get } from '../../data/api.ts';
import { freeId, lanAddress, meterName } from '../../data/home.ts';
import { Button, Switch } from '../../ui/button.tsx';
import { Code } from '../../ui/code.tsx';
import { confirmFirst, Dialog, EditButton, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { Check, type Entries, Field } from '../../ui/fields.tsx';
import { AdminCard, Chip, Fetched, Row, Rows } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { ago, time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { ruleName } from '../rules/kinds.ts';

/** An EnergyID webhook or device. */
export type Sender = Reply<typeof senderReply>;

type AlertWebhook = Reply<typeof alertWebhooksReply>['webhooks'][number];
type Delivery = Reply<typeof deliveriesReply>['deliveries'][number];

const OUTCOMES: Record<Delivery['state'], [Phrase, 'plain' | 'good' | 'bad']> = {
  waiting: ['Waiting', 'plain'],
  delivered: ['Delivered', 'good'],
  failed: ['Failed', 'bad'],
};

export function senderNote({ last_upload, problem, meters }: Sender): string {
  const last = last_upload ? t('Last upload {when}', { when: ago(last_upload) }) : t('No upload yet');
  return [last, ...meters.map(meterName), problem].filter(Boolean).join(' · ');
}

export function Webhooks(): VNode {
  return (
    <>
      <AdminCard
        title={t('Incoming webhooks')}
        note={t("An address to which an app or a script sends readings, in EnergyID's format.")}
        actions={<Button icon="plus" label={t('Add')} onClick={() => openDialog(<IncomingDialog />)} />}
      >
        <Fetched<typeof webhooksReply> path="/webhooks">
          {({ webhooks }) => <Rows none={t('No webhooks yet.')}>{webhooks.map(incomingRow)}</Rows>}
        </Fetched>
      </AdminCard>
      <AdminCard
        title={t('Alert webhooks')}
        note={t('An address that Meterhouse calls when a rule fires.')}
        actions={<Button icon="plus" label={t('Add')} onClick={() => openDialog(<AlertDialog />)} />}
      >
        <Fetched<typeof alertWebhooksReply> path="/alert-webhooks">
          {({ webhooks }) => <Rows none={t('No webhooks yet.')}>{webhooks.map(alertRow)}</Rows>}
        </Fetched>
      </AdminCard>
    </>
  );
}

function showAddress({ name, path }: Reply<typeof webhookReply>): void {
  openDialog(
    <Dialog title={name} isWide>
      <p>{t('Whoever knows this address can upload.')}</p>
      <Code text={lanAddress() + path} />
    </Dialog>,
  );
}

function incomingRow(webhook: Reply<typeof webhookReply>): VNode {
  const { id, name, enabled } = webhook;
  const renew = (): void =>
    confirmFirst(t('New address'), t('Whatever uses it loses access at once.'), t('New address'), async () =>
      showAddress(await change<typeof webhookReply>('POST', `/webhooks/${id}/renew`)),
    );
  return (
    <Row key={id} title={name} note={senderNote(webhook)}>
      <Button label={t('Address')} onClick={() => showAddress(webhook)} />
      <Button label={t('New address')} onClick={renew} />
      <Switch label={name} isOn={enabled} onChange={(isOn) => change('PATCH', `/webhooks/${id}`, { enabled: isOn })} />
      <RemoveButton
        name={name}
        consequence={t('Its meters and their readings stay.')}
        remove={() => change('DELETE', `/webhooks/${id}`)}
      />
    </Row>
  );
}

function IncomingDialog(): VNode {
  const make = async (entries: Entries): Promise<void> =>
    showAddress(await change<typeof webhookReply>('POST', '/webhooks', { name: entries.text('name') }));
  return (
    <Dialog title={t('Add a webhook')} action={t('Save')} onSubmit={make}>
      <Field label={t('Name')} name="name" required />
    </Dialog>
  );
}

function alertRow(webhook: AlertWebhook): VNode {
  const { id, host, url, rules, enabled, backlog, problem } = webhook;
  const path = `/alert-webhooks/${id}`;
  const note = [
    rules ? t('Rules: {count}', { count: rules.length }) : t('All rules'),
    backlog > 0 && `${t('Messages still to send')}: ${number(backlog)}`,
    problem,
  ];
  return (
    <Row key={id} title={host} note={note.filter(Boolean).join(' · ')}>
      <Button label={t('Deliveries')} onClick={() => openDialog(<Deliveries path={path} host={host} />)} />
      <Switch label={host} isOn={enabled} onChange={(isOn) => change('PUT', path, { url, rules, enabled: isOn })} />
      <EditButton name={host} dialog={<AlertDialog webhook={webhook} />} />
      <RemoveButton
        name={host}
        consequence={t('Messages that still wait are dropped.')}
        remove={() => change('DELETE', path)}
      />
    </Row>
  );
}

function AlertDialog({ webhook }: { webhook?: AlertWebhook }): VNode {
  const save = async (entries: Entries): Promise<unknown> => {
    const url = entries.text('url') ?? '';
    const id =
      webhook?.id ??
      freeId(
        slugOf(new URL(url).hostname) || 'webhook',
        (await get<typeof alertWebhooksReply>('/alert-webhooks')).webhooks,
      );
    return change('PUT', `/alert-webhooks/${id}`, {
      url,
      rules: entries.has('rules') ? entries.all('rules') : null,
      enabled: webhook?.enabled,
    });
  };
  return (
    <Dialog
      title={webhook ? t('Edit {name}', { name: webhook.host }) : t('Add a webhook')}
      action={t('Save')}
      onSubmit={save}
    >
      <Field label={t('Address')} name="url" type="url" value={webhook?.url} required />
      <details open={Boolean(webhook?.rules)}>
        <summary>{t('Only for some rules')}</summary>
        <Fetched<typeof rulesReply> path="/rules">
          {({ rules }) => (
            <div>
              {rules.map((rule) => (
                <Check
                  key={rule.id}
                  label={`${ruleName(rule)} · ${meterName(rule.meter)}`}
                  name="rules"
                  value={rule.id}
                  isOn={webhook?.rules?.includes(rule.id)}
                />
              ))}
            </div>
          )}
        </Fetched>
      </details>
      {webhook?.secret && (
        <details>
          <summary>{t('The secret that signs each message')}</summary>
          <Code text={webhook.secret} />
        </details>
      )}
    </Dialog>
  );
}

function Deliveries({ path, host }: { path: string; host: string }): VNode {
  return (
    <Dialog title={host}>
      <div class="actions">
        <Button label={t('Send a test')} onClick={() => change('POST', `${path}/test`)} />
      </div>
      <Fetched<typeof deliveriesReply> path={`${path}/deliveries?limit=20`} every={SECOND}>
        {({ deliveries }) => (
          <Rows none={t('Nothing has been sent yet.')}>
            {deliveries.map(({ id, state, queued_at, result }) => (
              <Row key={id} title={time(queued_at)} note={result}>
                <Chip mood={OUTCOMES[state][1]}>{t(OUTCOMES[state][0])}</Chip>
              </Row>
            ))}
          </Rows>
        )}
      </Fetched>
    </Dialog>
  );
}
