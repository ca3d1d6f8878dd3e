import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { eventsReply } from '../../../appliances/routes.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import { HOUR, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { get, spanQuery } from '../../data/api.ts';
import { home, now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { Card, Loaded, Table } from '../../ui/layout.tsx';
import { money, quantity } from '../../words/figures.ts';
import { period, spanOf, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { type Appliance, type ApplianceEvent, titleOf } from './appliance.ts';

export function Timeline({ appliances }: { appliances: Appliance[] }): VNode {
  const zone = zoneNamed(home().timezone);
  const [picked, pick] = useState<number | undefined>(undefined);
  const day = bucketAt(picked ?? now(), 'day', zone);
  const runs = useLoad(String(day.start), async () => ({
    day,
    ...(await get<typeof eventsReply>('/appliances/events', spanQuery(day))),
  }));
  const stepper = (
    <div class="stepper">
      <Button look="bare" icon="left" label={t('Earlier')} onClick={() => pick(day.start - 1)} />
      <strong>{period(day)}</strong>
      <Button look="bare" icon="right" label={t('Later')} disabled={day.end > now()} onClick={() => pick(day.end)} />
    </div>
  );
  return (
    <Card title={t('Timeline')} actions={stepper}>
      <Loaded from={runs}>{(loaded) => <Lanes appliances={appliances} {...loaded} />}</Loaded>
    </Card>
  );
}

function Lanes({ appliances, day, events }: { appliances: Appliance[]; day: Span; events: ApplianceEvent[] }): VNode {
  const zone = zoneNamed(home().timezone);
  const names = new Map(appliances.map((appliance) => [appliance.id, titleOf(appliance)]));
  const place = (instant: number): number =>
    100 * Math.min(1, Math.max(0, (instant - day.start) / (day.end - day.start)));
  const marks = [0, 6, 12, 18].map((hour) => zone.firstInstantAt(zone.wallTime(day.start) + hour * HOUR));
  const run = (event: ApplianceEvent): VNode => {
    const span = spanOf(event);
    const style = { left: `${place(span.start)}%`, width: `${place(span.end) - place(span.start)}%` };
    return <i key={event.id} style={style} title={`${period(span)}: ${quantity(event.energy, 'kWh')}`} />;
  };
  return (
    <>
      <div class="lanes" aria-hidden="true">
        {[...names].map(([id, name]) => (
          <div key={id}>
            <span>{name}</span>
            <div class="lane">{events.filter(({ appliance }) => appliance === id).map(run)}</div>
          </div>
        ))}
        <div>
          <span />
          <div class="marks">
            {marks.map((mark) => (
              <span key={mark} style={{ left: `${place(mark)}%` }}>
                {time(mark, 'hour')}
              </span>
            ))}
          </div>
        </div>
      </div>
      {events.length === 0 ? (
        <p class="none">{t('Nothing ran on this day.')}</p>
      ) : (
        <details>
          <summary>{t('Show as a table')}</summary>
          <Table
            label={t('Timeline')}
            head={[t('Name'), t('From'), t('Until'), t('Energy'), t('Cost')]}
            rows={events.map((event) => [
              names.get(event.appliance),
              time(event.start, 'clock'),
              time(event.end, 'clock'),
              quantity(event.energy, 'kWh'),
              money(event.cost, event.currency),
            ])}
          />
        </details>
      )}
    </>
  );
}
