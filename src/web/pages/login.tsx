import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { sessionReply } from '../../api/dashboard/session-routes.ts';
import { ApiError, ask, change, get, messageOf, refresh } from '../data/api.ts';
import { helpFor } from '../manual/parts.ts';
import { Button } from '../ui/button.tsx';
import { Entries, Field } from '../ui/fields.tsx';
import { Badge } from '../ui/icon.tsx';
import { Notice } from '../ui/layout.tsx';
import { t } from '../words/words.ts';

async function logIn(token: string): Promise<string | undefined> {
  const wrong = t('That is not a valid token.');
  // Anything else cannot go into a header.
  if (!/^[!-~]+$/.test(token)) return wrong;
  try {
    await ask('POST', '/session', { token });
    if (!(await get<typeof sessionReply>('/session')).scope) return t('Allow cookies for this page to log in.');
    await refresh();
    return undefined;
  } catch (error) {
    return error instanceof ApiError && error.status === 401 ? wrong : messageOf(error);
  }
}

export function LoginPage({ isOpenDemo }: { isOpenDemo: boolean }): VNode {
  const [problem, setProblem] = useState<string | undefined>(undefined);
  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    setProblem(await logIn(new Entries(event.currentTarget as HTMLFormElement).text('token') ?? ''));
  };
  return (
    <form class="card" onSubmit={submit}>
      <Badge icon="gauge" />
      <h1>Meterhouse</h1>
      {isOpenDemo && (
        <>
          <p>{t('This is a demo with a simulated house. Try anything: nothing is kept.')}</p>
          <Button look="primary" label={t('Enter the demo')} onClick={() => change('POST', '/demo-session')} />
        </>
      )}
      <Field
        label={t('Token')}
        name="token"
        type="password"
        required
        hint={t("The owner's token is the option api_token, or else in the file api_token in the data folder.")}
      />
      {problem && <Notice mood="bad">{problem}</Notice>}
      <button type="submit" class={isOpenDemo ? 'button' : 'button primary'}>
        {t('Log in')}
      </button>
      <a href={helpFor('login')} hreflang="en">
        {t('Read the manual')}
      </a>
    </form>
  );
}
