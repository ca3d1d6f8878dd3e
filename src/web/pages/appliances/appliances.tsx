import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { appliancesUsageReply, listReply } from '../../../appliances/routes.ts';
import type { applianceReply } from '../../../appliances/views.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import { DAY, SECOND } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { get, spanQuery } from '../../data/api.ts';
import { home, may, meterName, now } from '../../data/home.ts';
import { useGet, useLoad } from '../../data/load.ts';
import { Button, Segments } from '../../ui/button.tsx';
import { EditButton, openDialog } from '../../ui/dialog.tsx';
import { Bar, Card, Chip, Loaded, Page, Row, Rows } from '../../ui/layout.tsx';
import { money, number, quantity } from '../../words/figures.ts';
import { ago } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { type Appliance, type ApplianceUsage, titleOf } from './appliance.ts';
import { DetectionCard } from './detection.tsx';
import { MergeDialog, NamingDialog } from './dialogs.tsx';
import { TeachButton } from './teach.tsx';
import { Timeline } from './timeline.tsx';

/** Below this confidence a guess is marked as unsure. */
const SURE = 0.65;

export function AppliancesPage(): VNode {
  const found = useGet<typeof listReply>('/appliances', undefined, 15 * SECOND);
  const alwaysOn = found.data?.always_on
    .map(({ meter, power }, _, all) => quantity(power, 'W') + (all.length > 1 ? ` (${meterName(meter)})` : ''))
    .join(', ');
  const canTeach = may('write') && found.data?.detection.state === 'watching';
  return (
    <Page
      title={t('Appliances')}
      note={alwaysOn && t('Always on: {power}', { power: alwaysOn })}
      actions={canTeach && <TeachButton />}
    >
      <Loaded from={found}>
        {({ appliances, detection }) => (
          <>
            {appliances.length > 0 && <Shares appliances={appliances} />}
            {appliances.length > 0 && <Timeline appliances={appliances} />}
            <DetectionCard detection={detection} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

async function loadUsage(days: number, appliance?: string): Promise<Map<string, ApplianceUsage>> {
  const zone = zoneNamed(home().timezone);
  const today = bucketAt(now(), 'day', zone);
  const start = zone.firstInstantAt(zone.wallTime(today.start) - (days - 1) * DAY);
  const query = { ...spanQuery({ start, end: today.end }), appliance };
  const { appliances } = await get<typeof appliancesUsageReply>('/appliances/usage', query);
  return new Map(appliances.map((usage) => [usage.id, usage]));
}

function Shares({ appliances }: { appliances: Appliance[] }): VNode {
  const [days, setDays] = useState(7);
  const usage = useLoad(`${days} ${appliances.length}`, () => loadUsage(days));
  const choices = [1, 7, 30, 365].map((count): [number, string] => [
    count,
    count === 1 ? t('Today') : t('{count} days', { count }),
  ]);
  return (
    <Card
      title={t('Energy and cost')}
      note={
        appliances.some(({ origin }) => origin !== 'submeter') &&
        t('Figures are estimates, unless an appliance has its own meter.')
      }
      actions={<Segments<number> label={t('Period')} choices={choices} value={days} onChange={setDays} />}
    >
      <Loaded from={usage}>
        {(loaded) => {
          const scale = Math.max(...appliances.map((each) => energyIn(loaded, each))) || 1;
          const listing = { entries: appliances, days, scale };
          return (
            <>
              <ShareRows appliances={appliances} usage={loaded} listing={listing} />
              {appliances
                .filter(({ is_other, parts }) => is_other && parts.length > 0)
                .map((other) => (
                  <Unfolding key={other.id} other={other} listing={listing} />
                ))}
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}

/** What all rows share: the list's entries, the period, and the energy of a full bar. */
interface Listing {
  entries: Appliance[];
  days: number;
  scale: number;
}

function energyIn(usage: Map<string, ApplianceUsage>, { id }: Appliance): number {
  return usage.get(id)?.rows[0].energy ?? 0;
}

function ShareRows({
  appliances,
  usage,
  listing,
}: {
  appliances: Appliance[];
  usage: Map<string, ApplianceUsage>;
  listing: Listing;
}): VNode {
  return (
    <Rows>
      {appliances
        .toSorted((a, b) => Number(a.is_other) - Number(b.is_other) || energyIn(usage, b) - energyIn(usage, a))
        .map((appliance) => (
          <Share
            key={appliance.id}
            appliance={appliance}
            usage={usage.get(appliance.id)}
            share={energyIn(usage, appliance) / listing.scale}
            others={listing.entries.filter((other) => other !== appliance && !other.is_other)}
          />
        ))}
    </Rows>
  );
}

/** The loads in "Other" are asked for only once it is opened. */
function Unfolding({ other, listing }: { other: Appliance; listing: Listing }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{t('Show what is in Other ({count})', { count: other.parts.length })}</summary>
      {isOpen && <SmallLoads ids={other.parts.map(({ id }) => id)} listing={listing} />}
    </details>
  );
}

function SmallLoads({ ids, listing }: { ids: string[]; listing: Listing }): VNode {
  const loads = useLoad(`${listing.days} ${ids}`, async () => {
    const appliances = await Promise.all(ids.map((id) => get<typeof applianceReply>(`/appliances/${id}`)));
    const usages = await Promise.all(ids.map((id) => loadUsage(listing.days, id)));
    return { appliances, usage: new Map(usages.flatMap((usage) => [...usage])) };
  });
  return <Loaded from={loads}>{(loaded) => <ShareRows {...loaded} listing={listing} />}</Loaded>;
}

function Share({
  appliance,
  usage,
  share,
  others,
}: {
  appliance: Appliance;
  usage?: ApplianceUsage;
  share: number;
  others: Appliance[];
}): VNode {
  const { power, running, last_event, named_by, confidence, origin, is_other } = appliance;
  const name = titleOf(appliance);
  const row = usage?.rows[0];
  const facts = is_other
    ? [t('Small loads that were not recognised')]
    : [
        power !== null && quantity(power, 'W'),
        row && (row.events > 0 ? t('Runs: {count}', { count: number(row.events) }) : t('No runs in this period')),
        !running && last_event && t('Last ran {when}', { when: ago(last_event.end) }),
        origin === 'submeter' && row?.events === 0 && t('Steady use counts as stand-by, which History shows'),
      ];
  const mergeable = others.filter(
    (other) =>
      origin !== 'submeter' &&
      (other.origin === 'submeter' || (other.meter === appliance.meter && other.origin === origin)),
  );
  return (
    <Row
      title={
        <>
          {name} {running && !is_other && <Chip mood="good">{t('Running')}</Chip>}{' '}
          {origin === 'submeter' && <Chip>{t('Measured')}</Chip>}
          {named_by === 'guess' && confidence !== null && (
            <Chip>{t(confidence >= SURE ? 'Guessed' : 'Unsure guess')}</Chip>
          )}
        </>
      }
      note={facts.filter(Boolean).join(' · ')}
    >
      <div class="share">
        <span>
          <strong>{quantity(row?.energy, 'kWh')}</strong>
          {usage?.currency && <span class="quiet">{money(row?.cost, usage.currency)}</span>}
        </span>
        <Bar share={share} label={name} />
      </div>
      {may('write') && (
        <span class={is_other ? 'buttons unseen' : 'buttons'}>
          <EditButton name={name} dialog={<NamingDialog appliance={appliance} />} />
          <Button
            look="bare"
            icon="link"
            label={t('Merge {name}', { name })}
            disabled={mergeable.length === 0}
            onClick={() => openDialog(<MergeDialog appliance={appliance} others={mergeable} />)}
          />
        </span>
      )}
    </Row>
  );
}
