import type { VNode } from 'preact';
import type { Scope } from '../../../access/access.ts';
import type { newTokenReply, tokensReply } from '../../../api/tokens.ts';
import type { Reply } from '../../data/api.ts';
import { change } from '../../data/api.ts';
import { home, now } from '../../data/home.ts';
import { Button } from '../../ui/button.tsx';
import { Code } from '../../ui/code.tsx';
import { Dialog, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { Badge } from '../../ui/icon.tsx';
import { AdminCard, Fetched, Row, Rows } from '../../ui/layout.tsx';
import { fromInput, time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';

type Token = Reply<typeof tokensReply>['tokens'][number];

const SCOPE_NAMES: Record<Scope, Phrase> = { read: 'Read', write: 'Read and write', admin: 'Everything' };

function noteOn({ scope, created, expires }: Token): string {
  const end =
    expires && t(Date.parse(expires) > now() ? 'Expires {date}' : 'Expired {date}', { date: time(expires, 'date') });
  return [t(SCOPE_NAMES[scope]), t('Made {date}', { date: time(created, 'date') }), end].filter(Boolean).join(' · ');
}

export function Tokens(): VNode {
  return (
    <AdminCard
      title={t('Tokens')}
      note={t("Give each app its own. It is the password or key in every vendor's API too.")}
      actions={
        <Button look="primary" icon="plus" label={t('Make a token')} onClick={() => openDialog(<TokenDialog />)} />
      }
    >
      <Fetched<typeof tokensReply> path="/tokens">
        {({ tokens }) => (
          <Rows none={t('No tokens yet.')}>
            {tokens.map((token) => (
              <Row key={token.id} lead={<Badge icon="key" />} title={token.name} note={noteOn(token)}>
                <RemoveButton
                  name={token.name}
                  consequence={t('Whatever uses it loses access at once.')}
                  remove={() => change('DELETE', `/tokens/${token.id}`)}
                />
              </Row>
            ))}
          </Rows>
        )}
      </Fetched>
    </AdminCard>
  );
}

function TokenDialog(): VNode {
  const make = async (entries: Entries): Promise<void> => {
    const day = entries.text('expires');
    const expires = day && new Date(fromInput(day, home().timezone)).toISOString();
    const { name, token } = await change<typeof newTokenReply>('POST', '/tokens', {
      name: entries.text('name'),
      scope: entries.text('scope'),
      expires,
    });
    openDialog(
      <Dialog title={name}>
        <p>{t('Copy the token now. It is not shown again.')}</p>
        <Code text={token} />
      </Dialog>,
    );
  };
  return (
    <Dialog title={t('Make a token')} action={t('Save')} onSubmit={make}>
      <Field label={t('Name')} name="name" required />
      <div class="fields">
        <Select
          label={t('Allows')}
          name="scope"
          choices={Object.entries(SCOPE_NAMES).map(([scope, name]) => [scope, t(name)])}
        />
        <Field label={t('Expires (optional)')} name="expires" type="date" />
      </div>
    </Dialog>
  );
}
