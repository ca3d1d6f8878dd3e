import type { VNode } from 'preact';
import type { TodayReply, todayReply } from '../../../api/dashboard/today.ts';
import type { healthReply } from '../../../api/health.ts';
import type { PlaceReply, placesReply } from '../../../home/place-routes.ts';
import type { ReportReply, reportReply } from '../../../home/report-routes.ts';
import { isLevel } from '../../../metering/meter.ts';
import { FLOW_ROLES, type HomeRole } from '../../../metering/placement.ts';
import { SECOND } from '../../../metering/time.ts';
import type { alertsReply } from '../../../rules/api/rules.ts';
import { get } from '../../data/api.ts';
import { home, meterWithId, now } from '../../data/home.ts';
import { useGet, useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Card, Loaded, Notice, Page } from '../../ui/layout.tsx';
import { time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { failingParts } from '../health.tsx';
import { AlertRows } from '../rules/alerts.tsx';
import { HomeAssistantCards } from '../takeover/notices.tsx';
import { CalculatingNotice } from './calculating.tsx';
import { CostCard } from './costs.tsx';
import { ElectricityCard } from './electricity.tsx';
import { ReviewCard } from './review.tsx';
import { MeterTile } from './tile.tsx';
import { Welcome } from './welcome.tsx';

const TILE_ORDER: HomeRole[] = [...FLOW_ROLES, 'gas', 'water', 'device', 'other'];

interface Today {
  days: Map<string, TodayReply>;
  usage: ReportReply;
  places: PlaceReply[];
  /** A register inside its sum, or a counter's power sensor, is on the page of meters only. */
  shown: Meter[];
}

async function loadToday(): Promise<Today> {
  const [usage, { meters: places }] = await Promise.all([
    get<typeof reportReply>('/home/usage'),
    get<typeof placesReply>('/home/meters'),
  ]);
  const isPart = ({ counts, inside, reason }: PlaceReply): boolean =>
    !counts &&
    (reason === 'rate' || (reason === 'formula' && inside !== null && meterWithId(inside)?.formula !== null));
  const hidden = places.filter(isPart).map(({ id }) => id);
  const rankOf = ({ id }: Meter): number => {
    const role = places.find((place) => place.id === id)?.role;
    return role ? TILE_ORDER.indexOf(role) : TILE_ORDER.length;
  };
  const shown = home()
    .meters.filter(({ id }) => !hidden.includes(id))
    .sort((a, b) => rankOf(a) - rankOf(b));
  const days = await Promise.all(
    shown
      .filter((meter) => !isLevel(meter))
      .map(async ({ id }) => [id, await get<typeof todayReply>(`/meters/${id}/today`)] as const),
  );
  return { days: new Map(days), usage, places, shown };
}

export function OverviewPage(): VNode {
  const { meters } = home();
  const today = useLoad(JSON.stringify(meters), loadToday);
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
  const calculating = today.data?.usage.calculating ?? [];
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
      {calculating.length > 0 && <CalculatingNotice ids={calculating} />}
      <Loaded from={today}>
        {({ days, usage, places, shown }) => (
          <>
            <div class="columns even">
              <ElectricityCard today={usage} places={places} />
              <CostCard today={usage} />
            </div>
            <div class="tiles">
              {shown.map((meter) => (
                <MeterTile key={meter.id} meter={meter} day={days.get(meter.id)} />
              ))}
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}
