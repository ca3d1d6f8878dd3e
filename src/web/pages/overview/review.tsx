import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { anomaliesReply } from '../../../api/anomalies.ts';
import { SECOND } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { meterWithId } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Card } from '../../ui/layout.tsx';
import { toast } from '../../ui/toast.tsx';
import { spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { AnomalyEntry, keyOf } from '../meter/anomaly-entry.tsx';
import { daysAround } from '../meter/range.ts';
import { spanPath } from '../meter/view.ts';

const AT_FIRST = 3;

function linkTo(meter: Meter, anomaly: Anomaly): string {
  return `#${spanPath(meter, daysAround(spanOf(anomaly), zoneNamed(meter.timezone)))}&anomaly=${keyOf(anomaly)}`;
}

/** All meters' large anomalies that wait for a verdict. */
export function ReviewCard(): VNode | null {
  const [isAll, setAll] = useState(false);
  const anomalies = useGet<typeof anomaliesReply>('/anomalies', undefined, 10 * SECOND).data?.anomalies ?? [];
  const entries = anomalies.flatMap((anomaly) => {
    const meter = meterWithId(anomaly.meter);
    return meter ? [{ meter, anomaly }] : [];
  });
  if (entries.length === 0) return null;
  const shown = isAll ? entries : entries.slice(0, AT_FIRST);
  return (
    <Card title={t('Readings to review')} tone="doubtful">
      <ul class="rows">
        {shown.map(({ meter, anomaly }) => (
          <AnomalyEntry
            key={`${meter.id} ${keyOf(anomaly)}`}
            meter={meter}
            anomaly={anomaly}
            lead={
              <span>
                <a href={linkTo(meter, anomaly)}>{meter.name}</a> ·{' '}
              </span>
            }
            onDecided={() => toast(t('Saved. You can undo it on the meter’s page.'))}
          />
        ))}
      </ul>
      {shown.length < entries.length && <Button label={t('Show more')} onClick={() => setAll(true)} />}
    </Card>
  );
}
