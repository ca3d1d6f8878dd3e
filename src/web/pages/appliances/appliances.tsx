import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { appliancesUsageReply, listReply } from '../../../appliances/routes.ts';
import { bucketAt } from '../../../metering/calendar.ts';
import { DAY, SECOND } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { change, get, spanQuery } from '../../data/api.ts';
import { home, may, now } from '../../data/home.ts';
import { useGet, useLoad } from '../../data/load.ts';
import { Button, Segments } from '../../ui/button.tsx';
import { Dialog, EditButton, openDialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { Bar, Card, Chip, Empty, Loaded, Page, Row, Rows } from '../../ui/layout.tsx';
import { money, number, quantity } from '../../words/figures.ts';
import { ago } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { type Appliance, type ApplianceUsage, KIND_NAMES, titleOf } from './appliance.ts';
import { Timeline } from './timeline.tsx';

export function AppliancesPage(): VNode {
  const found = useGet<typeof listReply>('/appliances', undefined, 15 * SECOND);
  const alwaysOn = found.data?.always_on.map(({ power }) => quantity(power, 'W')).join(', ');
  return (
    <Page title={t('Appliances')} note={alwaysOn && t('Always on: {power}', { power: alwaysOn })}>
      <Loaded from={found}>
        {({ appliances }) =>
          appliances.length > 0 ? (
            <>
              <Shares appliances={appliances} />
              <Timeline appliances={appliances} />
            </>
          ) : (
            <div class="card">
              <Empty icon="plug">
                {t(
                  'None found yet. This takes an electricity meter that is read at least every 10 seconds, and a few runs of each appliance.',
                )}
              </Empty>
            </div>
          )
        }
      </Loaded>
    </Page>
  );
}

async function loadUsage(days: number): Promise<Map<string, ApplianceUsage>> {
  const zone = zoneNamed(home().timezone);
  const today = bucketAt(now(), 'day', zone);
  const start = zone.firstInstantAt(zone.wallTime(today.start) - (days - 1) * DAY);
  const { appliances } = await get<typeof appliancesUsageReply>(
    '/appliances/usage',
    spanQuery({ start, end: today.end }),
  );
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
          const energyOf = ({ id }: Appliance): number => loaded.get(id)?.rows[0].energy ?? 0;
          const most = Math.max(...appliances.map(energyOf)) || 1;
          return (
            <Rows>
              {appliances
                .toSorted((a, b) => energyOf(b) - energyOf(a))
                .map((appliance) => (
                  <Share
                    key={appliance.id}
                    appliance={appliance}
                    usage={loaded.get(appliance.id)}
                    share={energyOf(appliance) / most}
                    others={appliances.filter((other) => other !== appliance)}
                  />
                ))}
            </Rows>
          );
        }}
      </Loaded>
    </Card>
  );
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
  const { power, running, last_event, named_by, confidence, origin } = appliance;
  const name = titleOf(appliance);
  const row = usage?.rows[0];
  const facts = [
    power !== null && quantity(power, 'W'),
    row && t('Runs: {count}', { count: number(row.events) }),
    !running && last_event && ago(last_event.end),
  ];
  const mergeable = others.filter((other) => other.meter === appliance.meter && other.origin === origin);
  return (
    <Row
      title={
        <>
          {name} {running && <Chip mood="good">{t('Running')}</Chip>}{' '}
          {origin === 'submeter' && <Chip>{t('Measured')}</Chip>}
          {named_by === 'guess' && confidence !== null && <Chip>{t('Guessed')}</Chip>}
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
        <>
          <EditButton name={name} dialog={<NamingDialog appliance={appliance} />} />
          <Button
            look="bare"
            icon="link"
            label={t('Merge {name}', { name })}
            disabled={mergeable.length === 0}
            onClick={() => openDialog(<MergeDialog appliance={appliance} others={mergeable} />)}
          />
        </>
      )}
    </Row>
  );
}

function NamingDialog({ appliance }: { appliance: Appliance }): VNode {
  const [parts, setParts] = useState(appliance.parts);
  const save = (entries: Entries): Promise<unknown> =>
    change('PATCH', `/appliances/${appliance.id}`, { name: entries.text('name'), label: entries.text('label') ?? '' });
  const separate = async (id: string): Promise<void> => {
    await change('POST', `/appliances/${id}/separate`);
    setParts((before) => before.filter((part) => part.id !== id));
  };
  return (
    <Dialog title={t('Edit {name}', { name: titleOf(appliance) })} action={t('Save')} onSubmit={save}>
      <Field
        label={t('Name')}
        name="label"
        value={appliance.label && titleOf(appliance)}
        hint={t('Once saved, it appears in Home Assistant.')}
      />
      <Select
        label={t('Kind')}
        name="name"
        value={appliance.name}
        choices={Object.entries(KIND_NAMES).map(([kind, name]) => [kind, t(name)])}
      />
      <Rows>
        {parts.map(({ id, title }) => (
          <Row key={id} title={title} note={t('Merged into this one')}>
            <Button label={t('Separate')} onClick={() => separate(id)} />
          </Row>
        ))}
      </Rows>
    </Dialog>
  );
}

function MergeDialog({ appliance, others }: { appliance: Appliance; others: Appliance[] }): VNode {
  const merge = (entries: Entries): Promise<unknown> =>
    change('POST', `/appliances/${appliance.id}/merge`, { into: entries.text('into') });
  return (
    <Dialog title={t('Merge {name}', { name: titleOf(appliance) })} action={t('Merge')} onSubmit={merge}>
      <Select
        label={t('It is a part of')}
        name="into"
        choices={others.map((other) => [other.id, titleOf(other)])}
        hint={t('Its past and future runs go there. You can separate them again.')}
      />
    </Dialog>
  );
}
