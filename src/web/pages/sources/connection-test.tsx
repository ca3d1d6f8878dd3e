import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { pairingReply, testReply } from '../../../api/source-setup.ts';
import { SECOND } from '../../../metering/time.ts';
import { ask, messageOf, type Reply } from '../../data/api.ts';
import { Notice } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';

export type TestResult = Reply<typeof testReply>;

const PAIRING_PAUSE = 2 * SECOND;

const capitalised = (word: string): string => word[0].toUpperCase() + word.slice(1);

/** What a test of the connection found, or why it failed. */
export function Findings({ result: { ok, connections } }: { result: TestResult }): VNode {
  return (
    <Notice mood={ok ? 'good' : 'bad'}>
      <p>
        <b>{ok ? t('The connection works.') : t('The connection does not work.')}</b>
      </p>
      {connections.map(({ name, message }) => (
        <p key={name} lang="en">
          {connections.length > 1 ? `${name}: ${message}` : message.replace(/^[a-z]+ /, capitalised)}
        </p>
      ))}
    </Notice>
  );
}

/** Asks the device for a login for as long as it is shown. */
export function Pairing({ path, body, onPaired }: { path: string; body: unknown; onPaired(): void }): VNode {
  const [failure, setFailure] = useState<string | undefined>(undefined);
  useEffect(() => {
    let isShown = true;
    let timer: number | undefined;
    const attempt = async (): Promise<void> => {
      const reply = await ask<typeof pairingReply>('POST', `${path}/pairing`, { body }).catch((error) => ({
        paired: false,
        failure: messageOf(error),
      }));
      if (!isShown) return;
      setFailure(reply.failure);
      if (reply.paired) onPaired();
      else timer = window.setTimeout(attempt, PAIRING_PAUSE);
    };
    attempt();
    return () => {
      isShown = false;
      clearTimeout(timer);
    };
  }, []);
  return (
    <Notice mood="warn">
      <p>
        <b>{t('Press the button on the device now.')}</b>{' '}
        {t('That lets Meterhouse read it. This page goes on by itself.')}
      </p>
      <p lang="en">{failure}</p>
    </Notice>
  );
}
