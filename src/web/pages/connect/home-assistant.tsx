import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { MINUTE, SECOND } from '../../../metering/time.ts';
import type { energyReply } from '../../../outputs/homeassistant/energy/routes.ts';
import type { connectionReply } from '../../../outputs/homeassistant/routes.ts';
import type { adoptedSensorsReply, candidatesReply } from '../../../sources/homeassistant/routes.ts';
import type { Reply } from '../../data/api.ts';
import { change } from '../../data/api.ts';
import { may, meterName } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Button } from '../../ui/button.tsx';
import { Code } from '../../ui/code.tsx';
import { Dialog, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { Check, type Entries, Field, Select } from '../../ui/fields.tsx';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { AdminCard, Card, Chip, Fetched, Loaded, Notice, Row, Rows } from '../../ui/layout.tsx';
import { toast } from '../../ui/toast.tsx';
import { stated, UNKNOWN } from '../../words/figures.ts';
import { metricChoices } from '../../words/metric-names.ts';
import { type Phrase, t } from '../../words/words.ts';
import { TakeoverCard } from '../takeover/preview.tsx';
import { SpikeCard } from '../takeover/spikes.tsx';
import { SwitchCard } from '../takeover/switch.tsx';

type Adopted = Reply<typeof adoptedSensorsReply>['sensors'][number];
type Candidate = Reply<typeof candidatesReply>['candidates'][number];
type PlanItem = Reply<typeof energyReply>['items'][number];

const FOLLOWING: Record<Adopted['state'], Phrase> = {
  waiting: 'Waiting',
  following: 'Working',
  unavailable: 'Unavailable',
  wrong_unit: 'Wrong unit',
};
const OUTCOMES: Record<PlanItem['outcome'], Phrase> = {
  add: 'Will be added',
  update: 'Will be updated',
  present: 'Already there',
  held_back: 'May count twice',
  skipped: 'Left out',
};
const OPTIONS = 'home_assistant:\n  url: http://homeassistant.local:8123\n  token: <long-lived access token>';
const LISTED = 8;

export function HomeAssistant(): VNode {
  return (
    <Fetched<typeof connectionReply> path="/home-assistant" every={10 * SECOND}>
      {({ configured, connected, reason }) => {
        if (!configured)
          return (
            <Card
              title={t('Home Assistant is not connected')}
              note={t('Run Meterhouse as an add-on, or add this to its options and restart it.')}
            >
              <Code text={OPTIONS} />
            </Card>
          );
        return (
          <>
            {!connected && <Notice mood="warn">{reason ?? t('Home Assistant is not connected')}</Notice>}
            {connected && (
              <>
                {may('admin') && <TakeoverCard />}
                <SpikeCard />
                <SwitchCard />
              </>
            )}
            <Sensors />
            {connected && (
              <>
                <AdminCard
                  title={t('Sensors that can be a meter')}
                  note={t('A sensor brings its history along, and is followed live.')}
                >
                  <Candidates />
                </AdminCard>
                <EnergyDashboard />
              </>
            )}
          </>
        );
      }}
    </Fetched>
  );
}

function Sensors(): VNode {
  return (
    <Fetched<typeof adoptedSensorsReply> path="/home-assistant/sensors" every={5 * SECOND}>
      {({ sensors }) =>
        sensors.length > 0 && (
          <Card title={t('Sensors in use')}>
            <Rows>
              {sensors.map(({ entity_id, meter, state }) => (
                <Row key={meter} title={<a href={`#/meters/${meter}`}>{meterName(meter)}</a>} note={entity_id}>
                  <Chip mood={state === 'following' ? 'good' : state === 'waiting' ? 'plain' : 'warn'}>
                    {t(FOLLOWING[state])}
                  </Chip>
                  {may('admin') && (
                    <RemoveButton
                      name={entity_id}
                      consequence={t('Its meters and their readings stay.')}
                      remove={() => change('DELETE', `/home-assistant/sensors/${entity_id}`)}
                    />
                  )}
                </Row>
              ))}
            </Rows>
          </Card>
        )
      }
    </Fetched>
  );
}

function Candidates(): VNode {
  const [sought, seek] = useState('');
  const [isAll, setAll] = useState(false);
  return (
    <Fetched<typeof candidatesReply> path="/home-assistant/candidates" every={5 * MINUTE}>
      {({ candidates }) => {
        const free = candidates.filter(({ meter }) => meter === null);
        const found = free.filter(({ name, entity_id }) =>
          `${name} ${entity_id}`.toLowerCase().includes(sought.trim().toLowerCase()),
        );
        return (
          <>
            {(free.length > LISTED || sought) && <Field label={t('Search')} onChange={seek} />}
            <Rows none={t('No such sensors were found.')}>
              {found.slice(0, isAll ? undefined : LISTED).map((sensor) => (
                <Row
                  key={sensor.entity_id}
                  lead={<Badge {...lookOf(sensor.metrics[0])} />}
                  title={sensor.name}
                  note={`${sensor.entity_id} · ${Number.isFinite(Number(sensor.state)) ? stated(Number(sensor.state), sensor.unit) : UNKNOWN}`}
                >
                  <Button label={t('Use')} onClick={() => openDialog(<AdoptDialog sensor={sensor} />)} />
                </Row>
              ))}
            </Rows>
            {!isAll && found.length > LISTED && <Button label={t('Show more')} onClick={() => setAll(true)} />}
          </>
        );
      }}
    </Fetched>
  );
}

function AdoptDialog({ sensor }: { sensor: Candidate }): VNode {
  const adopt = (entries: Entries): Promise<unknown> =>
    change('PUT', `/home-assistant/sensors/${sensor.entity_id}`, {
      name: entries.text('name'),
      metric: entries.text('metric'),
      invert: entries.has('invert'),
      net: entries.has('net') || undefined,
    });
  return (
    <Dialog title={sensor.entity_id} action={t('Save')} onSubmit={adopt}>
      <Field label={t('Name')} name="name" value={sensor.meter_name} required />
      <Select label={t('Measures')} name="metric" choices={metricChoices(sensor.metrics)} />
      <div>
        {sensor.kind !== 'level' && (
          <Check label={t('Its sign is the other way round')} name="invert" isOn={sensor.invert} />
        )}
        {sensor.kind === 'counter' && <Check label={t('It runs backwards while the home exports')} name="net" />}
      </div>
    </Dialog>
  );
}

/** The meters that the dashboard lacks. Those that replace one of its rows, or would, are in `SwitchCard`. */
function EnergyDashboard(): VNode | null {
  const plan = useGet<typeof energyReply>('/home-assistant/energy', undefined, 5 * MINUTE);
  const items = plan.data?.items.filter(({ replaces }) => !replaces) ?? [];
  const devices = plan.data?.devices ?? [];
  if (items.length + devices.length === 0 && plan.data?.items.length) return null;
  const setUp = async (body: object): Promise<void> => {
    await change('POST', '/home-assistant/energy', body);
    toast(t('The Energy dashboard is set up.'));
  };
  return (
    <Card
      title={t('Energy dashboard')}
      note={t("Puts the meters and their costs on Home Assistant's Energy dashboard. What is there stays.")}
    >
      <Loaded from={plan}>
        {() => (
          <>
            <Rows none={plan.data?.items.length || devices.length ? undefined : t('No meter suits it yet.')}>
              {items.map(({ meter, outcome, warning }) => (
                <Row key={meter} title={meterName(meter)} note={warning && <span lang="en">{warning}</span>}>
                  <Chip mood={outcome === 'present' ? 'good' : outcome === 'held_back' ? 'warn' : 'plain'}>
                    {t(OUTCOMES[outcome])}
                  </Chip>
                  {may('admin') && outcome === 'held_back' && (
                    <Button label={t('Add anyway')} onClick={() => setUp({ meters: [meter], add_anyway: [meter] })} />
                  )}
                </Row>
              ))}
            </Rows>
            {may('admin') && items.some(({ outcome }) => outcome === 'add' || outcome === 'update') && (
              <div class="actions end">
                <Button look="primary" label={t('Set up the Energy dashboard')} onClick={() => setUp({})} />
              </div>
            )}
            {devices.length > 0 && <h3>{t('Devices that it does not have')}</h3>}
            <Rows>
              {devices.map((id) => (
                <Row key={id} title={meterName(id)}>
                  {may('admin') && (
                    <Button label={t('Add there')} onClick={() => setUp({ meters: [], devices: [id] })} />
                  )}
                </Row>
              ))}
            </Rows>
          </>
        )}
      </Loaded>
    </Card>
  );
}
