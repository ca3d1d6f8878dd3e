import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { METRIC_NAMES, type Metric, metricFacts } from '../../../metering/metrics.ts';
import { SECOND } from '../../../metering/time.ts';
import type { claimsReply, sendersReply } from '../../../vendors/energyid/owner/device-routes.ts';
import type { keysReply } from '../../../vendors/energyid/owner/key-routes.ts';
import type { devicesReply, sensorsReply } from '../../../vendors/mysmartgrid/own-routes.ts';
import type { Reply } from '../../data/api.ts';
import { change, get } from '../../data/api.ts';
import { lanAddress, may, meterName } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import { Button, Switch } from '../../ui/button.tsx';
import { Code } from '../../ui/code.tsx';
import { Dialog, EditButton, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { Card, Chip, Loaded, Row, Rows } from '../../ui/layout.tsx';
import { number } from '../../words/figures.ts';
import { metricChoices, metricName, unitsOf } from '../../words/metric-names.ts';
import { ago } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { type Sender, senderNote } from './webhooks.tsx';

type Device = Reply<typeof devicesReply>['devices'][number];
type Sensor = Reply<typeof sensorsReply>['sensors'][number];
type Key = Reply<typeof keysReply>['keys'][number];
type PendingDevice = Reply<typeof devicesReply>['pending'][number];
type Claim = Reply<typeof claimsReply>['claims'][number];

interface DeviceLists {
  devices: Device[];
  pending: PendingDevice[];
  sensors: Sensor[];
  claims: Claim[];
  senders: Sender[];
  keys: Key[];
}

async function loadDevices(): Promise<DeviceLists> {
  const [{ devices, pending }, { sensors }, { claims }, { devices: senders }, { keys }] = await Promise.all([
    get<typeof devicesReply>('/mysmartgrid/devices'),
    get<typeof sensorsReply>('/mysmartgrid/sensors'),
    get<typeof claimsReply>('/energyid/claims'),
    get<typeof sendersReply>('/energyid/devices'),
    get<typeof keysReply>('/energyid/keys'),
  ]);
  return { devices, pending, sensors, claims, senders, keys };
}

const facts = (...parts: (string | false | null)[]): string => parts.filter(Boolean).join(' · ');

export function Devices(): VNode {
  const lists = useLoad('devices', loadDevices, 5 * SECOND);
  return (
    <Loaded from={lists}>
      {({ devices, pending, sensors, claims, senders, keys }) => (
        <>
          <Card
            title={t('Waiting for you')}
            note={t('Point a mySmartGrid or EnergyID device at this address, and it shows up here.')}
          >
            <Code text={lanAddress()} />
            <Rows none={t('No device is waiting.')}>{[...pending.map(pendingRow), ...claims.map(claimRow)]}</Rows>
          </Card>
          <Card title={t('Devices')}>
            <Rows none={t('No devices yet.')}>{[...devices.map(deviceRow), ...senders.map(senderRow)]}</Rows>
          </Card>
          {sensors.length + keys.length > 0 && (
            <Card title={t('What they measure')}>
              <Rows>{[...keys.map(keyRow), ...sensors.map(sensorRow)]}</Rows>
            </Card>
          )}
        </>
      )}
    </Loaded>
  );
}

function pendingRow({ id, description, address, last_seen, needs_key }: PendingDevice): VNode {
  const path = `/mysmartgrid/devices/${id}`;
  const askKey = (
    <Dialog
      title={description ?? id}
      action={t('Accept')}
      onSubmit={(entries) => change('PUT', path, { key: entries.text('key') })}
    >
      <Field label={t("The device's key")} name="key" required />
    </Dialog>
  );
  return (
    <Row
      key={id}
      title={description ?? id}
      note={facts('mySmartGrid', description && id, address, last_seen && ago(last_seen))}
    >
      {may('admin') && (
        <>
          <Button label={t('Dismiss')} onClick={() => change('DELETE', path)} />
          <Button
            look="primary"
            label={t('Accept')}
            onClick={() => (needs_key ? openDialog(askKey) : change('PUT', path, {}))}
          />
        </>
      )}
    </Row>
  );
}

function claimRow({ code, name, device_id, ip_address }: Claim): VNode {
  const path = `/energyid/claims/${code}`;
  return (
    <Row key={code} title={name} note={facts('EnergyID', device_id, ip_address, code)}>
      {may('admin') && (
        <>
          <Button label={t('Dismiss')} onClick={() => change('DELETE', path)} />
          <Button look="primary" label={t('Accept')} onClick={() => change('POST', path)} />
        </>
      )}
    </Row>
  );
}

function deviceRow({ id, description, last_seen, accepted_by }: Device): VNode {
  return (
    <Row
      key={id}
      title={description ?? id}
      note={facts('mySmartGrid', last_seen ? t('Last upload {when}', { when: ago(last_seen) }) : t('No upload yet'))}
    >
      {may('admin') && accepted_by === 'owner' && (
        <RemoveButton
          name={description ?? id}
          consequence={t('Its meters and their readings stay.')}
          remove={() => change('DELETE', `/mysmartgrid/devices/${id}`)}
        />
      )}
    </Row>
  );
}

function senderRow(sender: Sender): VNode {
  const { id, name, enabled } = sender;
  const path = `/energyid/devices/${id}`;
  return (
    <Row key={id} title={name} note={facts('EnergyID', senderNote(sender))}>
      {may('admin') && (
        <>
          <Switch label={name} isOn={enabled} onChange={(isOn) => change('PATCH', path, { enabled: isOn })} />
          <RemoveButton
            name={name}
            consequence={t('Its meters and their readings stay.')}
            remove={() => change('DELETE', path)}
          />
        </>
      )}
    </Row>
  );
}

function sensorRow(sensor: Sensor): VNode {
  const name = sensor.meter ? meterName(sensor.meter) : (sensor.name ?? sensor.id);
  return (
    <Row key={sensor.id} title={name} note={facts(metricName(sensor.metric), sensor.unit)}>
      {sensor.medium_set_by === null && <Chip mood="warn">{t('Guessed')}</Chip>}
      {may('write') && <EditButton name={name} dialog={<MediumDialog name={name} sensor={sensor} />} />}
    </Row>
  );
}

function keyRow(key: Key): VNode {
  const { state, mapping, last } = key;
  const name = `${key.sender_name}: ${key.key}`;
  return (
    <Row
      key={`${key.sender} ${key.key}`}
      title={name}
      note={
        mapping
          ? facts(metricName(mapping.metric), mapping.unit)
          : last && t('Last value: {value}', { value: number(last.value) })
      }
    >
      {state !== 'mapped' && (
        <Chip mood={state === 'waiting' ? 'warn' : 'plain'}>{state === 'waiting' ? t('Waiting') : t('Ignored')}</Chip>
      )}
      {may('write') && <EditButton name={name} dialog={<KeyDialog name={name} free={key} />} />}
    </Row>
  );
}

function MediumDialog({ name, sensor }: { name: string; sensor: Sensor }): VNode {
  const [metric, setMetric] = useState(sensor.metric);
  const save = (entries: Entries): Promise<unknown> =>
    change('PUT', `/mysmartgrid/sensors/${sensor.id}`, { metric, unit: entries.text('unit') });
  const counted = METRIC_NAMES.filter((one) => !metricFacts(one).isLevel || one === sensor.metric);
  return (
    <Dialog title={t('Edit {name}', { name })} action={t('Save')} onSubmit={save}>
      <Select
        label={t('Measures')}
        name="metric"
        value={metric}
        choices={metricChoices(counted)}
        onChange={(chosen) => setMetric(chosen as Metric)}
      />
      <Select
        key={metric}
        label={t('One count is')}
        name="unit"
        value={metric === sensor.metric ? sensor.unit : ''}
        choices={[['', t('Automatic')], ...unitsOf(metric)]}
      />
      <p class="quiet">{t("Its whole history is read anew. If the unit changes, the meter's tariff and rules go.")}</p>
    </Dialog>
  );
}

function KeyDialog({ name, free: { sender, key, mapping } }: { name: string; free: Key }): VNode {
  const [metric, setMetric] = useState<Metric | ''>(mapping?.metric ?? 'electricity_consumption');
  const save = (entries: Entries): Promise<unknown> =>
    change(
      'PUT',
      `/energyid/keys/${sender}/${encodeURIComponent(key)}`,
      metric ? { metric, unit: entries.text('unit'), multiplier: entries.number('multiplier') } : { ignore: true },
    );
  return (
    <Dialog title={t('Edit {name}', { name })} action={t('Save')} onSubmit={save}>
      <Select
        label={t('Measures')}
        name="metric"
        value={metric}
        choices={[...metricChoices(), ['', t('Ignored')]]}
        onChange={(chosen) => setMetric(chosen as Metric)}
      />
      {metric && (
        <div class="fields">
          <Select
            label={t('Unit')}
            name="unit"
            value={mapping?.unit ?? metricFacts(metric).units[0]}
            choices={[...unitsOf(metric), ...unitsOf(metric, true)]}
          />
          <Field label={t('Multiply by')} name="multiplier" type="number" value={mapping?.multiplier ?? 1} />
        </div>
      )}
    </Dialog>
  );
}
