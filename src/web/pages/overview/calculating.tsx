import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { reportReply } from '../../../home/report-routes.ts';
import { SECOND } from '../../../metering/time.ts';
import { refresh } from '../../data/api.ts';
import { meterName } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Notice } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';

/** Stands above figures that were loaded while these meters' history was being worked out, and reloads them after. */
export function CalculatingNotice({ ids }: { ids: readonly string[] }): VNode {
  const { data } = useGet<typeof reportReply>('/home/usage', undefined, 2 * SECOND);
  const isDone = data?.calculating.length === 0;
  useEffect(() => {
    if (isDone) refresh();
  }, [isDone]);
  return (
    <Notice mood="warn">
      {t('The history of {names} is still being worked out. Until that is done, the figures below are incomplete.', {
        names: ids.map(meterName).join(', '),
      })}
    </Notice>
  );
}
