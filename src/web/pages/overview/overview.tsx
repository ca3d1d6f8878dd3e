import type { VNode } from 'preact';
import type { TodayReply, todayReply } from '../../../api/dashboard/today.ts';
import type { healthReply } from '../../../api/health.ts';
import { isLevel } from '../../../metering/meter.ts';
import { SECOND } from '../../../metering/time.ts';
import type { alertsReply } from '../../../rules/api/rules.ts';
import { get } from '../../data/api.ts';
import { home, now } from '../../data/home.ts';
import { useGet, useLoad } from '../../data/load.ts';
import { Card, Loaded, Notice, Page } from '../../ui/layout.tsx';
import { time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { failingParts } from '../health.tsx';
import { AlertRows } from '../rules/alerts.tsx';
import { HomeAssistantCards } from '../takeover/notices.tsx';
import { CostCard } from './costs.tsx';
import { ElectricityCard } from './electricity.tsx';
import { ReviewCard } from './review.tsx';
import { MeterTile } from './tile.tsx';
import { Welcome } from './welcome.tsx';

export type Days = Map<string, TodayReply>;

async function loadDays(): Promise<Days> {
  const counting = home().meters.filter((meter) => !isLevel(meter));
  return new Map(
    await Promise.all(
      counting.map(async ({ id }) => [id, await get<typeof todayReply>(`/meters/${id}/today`)] as const),
    ),
  );
}

export function OverviewPage(): VNode {
  const { meters } = home();
  const days = useLoad(JSON.stringify(meters), loadDays);
  const health = useGet<typeof healthReply>('/health').data;
  const alerts = useGet<typeof alertsReply>('/alerts', { open: true }, 10 * SECOND).data?.alerts;
  const faults = health ? failingParts(health) : [];
  const fault = faults.length > 0 && (
    <Notice mood="warn">
      <span>{t('Not working at present: {names}.', { names: faults.map(({ name }) => name).join(', ') })}</span>
      <a href="#/health">{t('See why')}</a>
    </Notice>
  );
  if (meters.length === 0) return <Welcome>{fault}</Welcome>;
  const note = [
    time(now(), 'day'),
    health?.demo && t('Simulated house'),
    alerts?.length === 0 && t('No active alerts'),
  ];
  return (
    <Page title={t('Overview')} note={note.filter(Boolean).join(' · ')}>
      {fault}
      {alerts && alerts.length > 0 && (
        <Card title={t('Active alerts')} tone="alarmed">
          <AlertRows alerts={alerts} />
        </Card>
      )}
      <ReviewCard />
      <HomeAssistantCards />
      <Loaded from={days}>
        {(loaded) => (
          <>
            <div class="columns even">
              <ElectricityCard days={loaded} />
              <CostCard />
            </div>
            <div class="tiles">
              {meters.map((meter) => (
                <MeterTile key={meter.id} meter={meter} day={loaded.get(meter.id)} />
              ))}
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}
