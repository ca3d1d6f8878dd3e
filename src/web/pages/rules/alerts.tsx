import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { alertsReply } from '../../../rules/api/rules.ts';
import type { RuleType } from '../../../rules/definition.ts';
import { ALERT_WORDING } from '../../../words/alerts.ts';
import { get } from '../../data/api.ts';
import { meterName, meterWithId } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Alert, Crossing } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Card, Chip, Empty, Loaded, Row } from '../../ui/layout.tsx';
import { stated } from '../../words/figures.ts';
import { period, spanOf, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { ruleName } from './kinds.ts';

const PAGE = 20;

export function told(type: RuleType, { value, threshold, unit }: Crossing): string {
  return t(ALERT_WORDING[type].told, { value: stated(value, unit), threshold: stated(threshold, unit) });
}

export function when({ at, ended_at }: Crossing, meter: string): string {
  const zone = meterWithId(meter)?.timezone;
  return ended_at && ended_at !== at ? period(spanOf({ start: at, end: ended_at }), zone) : time(at, 'moment', zone);
}

/** A rule's warning stays open while the rule is raised, but is no news then. */
function isOvertaken(alert: Alert, all: readonly Alert[]): boolean {
  return (
    !alert.ended_at && all.some(({ rule, step, ended_at }) => rule === alert.rule && !ended_at && step > alert.step)
  );
}

export function AlertRows({ alerts }: { alerts: Alert[] }): VNode {
  return (
    <ul class="rows">
      {alerts
        .filter((alert) => !isOvertaken(alert, alerts))
        .map((alert) => (
          <Row
            key={alert.id}
            title={
              <>
                {ruleName(alert)} · <a href={`#/meters/${alert.meter}`}>{meterName(alert.meter)}</a>
              </>
            }
            note={`${told(alert.type, alert)} · ${when(alert, alert.meter)}`}
          >
            {alert.step < 100 ? (
              <Chip mood={alert.ended_at ? 'plain' : 'warn'}>{t('Warning')}</Chip>
            ) : (
              <Chip mood={alert.ended_at ? 'plain' : 'bad'}>{alert.ended_at ? t('Ended') : t('Raised')}</Chip>
            )}
          </Row>
        ))}
    </ul>
  );
}

async function loadAlerts(pages: number): Promise<Alert[]> {
  const alerts: Alert[] = [];
  for (let page = 0; page < pages && alerts.length === page * PAGE; page++)
    alerts.push(...(await get<typeof alertsReply>('/alerts', { limit: PAGE, before: alerts.at(-1)?.id })).alerts);
  return alerts;
}

export function AlertHistory(): VNode {
  const [pages, setPages] = useState(1);
  const history = useLoad(String(pages), () => loadAlerts(pages));
  return (
    <Card title={t('Alert history')}>
      <Loaded from={history}>
        {(alerts) => (
          <>
            {alerts.length > 0 ? (
              <AlertRows alerts={alerts} />
            ) : (
              <Empty icon="check">{t('No rule has fired yet.')}</Empty>
            )}
            {alerts.length === pages * PAGE && <Button label={t('Show more')} onClick={() => setPages(pages + 1)} />}
          </>
        )}
      </Loaded>
    </Card>
  );
}
