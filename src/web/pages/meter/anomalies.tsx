import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { anomaliesReply } from '../../../api/anomalies.ts';
import { spanQuery } from '../../data/api.ts';
import { useGet } from '../../data/load.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Card, Loaded, Notice } from '../../ui/layout.tsx';
import { spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { AnomalyEntry, keyOf } from './anomaly-entry.tsx';
import { amountOf, whenOf } from './anomaly-text.ts';

const PAGE = 5;

/** The anomalies to which a mark or a link leads. The list scrolls to them once, as soon as it has them. */
export interface Choice {
  keys: string[];
  isReached?: boolean;
}

/** A link names one occurrence, which a longer period may list among its repeats. */
function isAmong({ keys }: Choice, anomaly: Anomaly): boolean {
  return [anomaly, ...anomaly.occurrences].some((times) => keys.includes(keyOf({ ...times, series: anomaly.series })));
}

interface ListProps {
  meter: Meter;
  anomalies: Anomaly[];
  choice?: Choice;
  onReadings(anomaly: Anomaly): void;
}

export function AnomalyCard({ hasOlder, ...list }: ListProps & { hasOlder: boolean }): VNode {
  return (
    <Card title={t('Anomalies')} note={t('Readings in this period that were not simply taken as they came.')}>
      <AnomalyList {...list} />
      {hasOlder && <p class="quiet">{t('There are older ones too. Choose a shorter period to see them.')}</p>}
    </Card>
  );
}

function AnomalyList({ meter, anomalies, choice, onReadings }: ListProps): VNode {
  const list = useRef<HTMLUListElement>(null);
  const [count, setCount] = useState(PAGE);
  const isChosen = (anomaly: Anomaly): boolean => choice !== undefined && isAmong(choice, anomaly);
  const shown = anomalies.filter((anomaly, index) => index < count || isChosen(anomaly));
  useEffect(() => {
    const entry = list.current?.querySelector<HTMLElement>('.chosen');
    if (!choice || choice.isReached || !entry) return;
    choice.isReached = true;
    entry.focus({ preventScroll: true });
    entry.scrollIntoView({ block: 'nearest' });
  });
  return (
    <>
      <ul ref={list} class="rows">
        {shown.map((anomaly) => (
          <AnomalyEntry key={keyOf(anomaly)} meter={meter} anomaly={anomaly} isChosen={isChosen(anomaly)}>
            {anomaly.count > 1 ? (
              <Repeats meter={meter} anomaly={anomaly} onReadings={onReadings} />
            ) : (
              !meter.formula && (
                <button type="button" class="link" onClick={() => onReadings(anomaly)}>
                  {t('Show its readings')}
                </button>
              )
            )}
          </AnomalyEntry>
        ))}
      </ul>
      {shown.length < anomalies.length && <Button label={t('Show more')} onClick={() => setCount(count + 4 * PAGE)} />}
    </>
  );
}

type RepeatsProps = Pick<ListProps, 'meter' | 'onReadings'> & { anomaly: Anomaly };

function Repeats(props: RepeatsProps): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{t('Show each time')}</summary>
      {isOpen && <EachRepeat {...props} />}
    </details>
  );
}

function EachRepeat({ meter, anomaly, onReadings }: RepeatsProps): VNode {
  const query = { ...spanQuery(spanOf(anomaly)), repeats: true };
  const loading = useGet<typeof anomaliesReply>(`/meters/${meter.id}/anomalies`, query);
  const isRepeat = ({ kind, series, verdict }: Anomaly): boolean =>
    kind === anomaly.kind && series === anomaly.series && verdict === anomaly.verdict;
  return (
    <Loaded from={loading}>
      {({ anomalies, more }) => (
        <>
          <AnomalyList meter={meter} anomalies={anomalies.filter(isRepeat)} onReadings={onReadings} />
          {more && <p class="quiet">{t('There are older ones too. Choose a shorter period to see them.')}</p>}
        </>
      )}
    </Loaded>
  );
}

/** Says that usage is missing from the totals for now, whatever period is shown. */
export function HeldNotice({ meter, anomaly, onShow }: { meter: Meter; anomaly: Anomaly; onShow(): void }): VNode {
  return (
    <Notice mood="warn">
      <span class="held">
        <strong>{amountOf(anomaly)}</strong> · {whenOf(meter, anomaly)}.{' '}
        {t('It is not counted until later readings or you confirm it.')}
      </span>
      <button type="button" onClick={onShow}>
        <u>{t('Show it')}</u>
      </button>
    </Notice>
  );
}
