import { expect, it } from 'vitest';
import { floorTo, HOUR, MINUTE } from '../../src/metering/time.ts';
import { appliancesOf, postPower, powerOf } from '../appliances/support.ts';
import { runHub } from '../support/hub.ts';
import { watchBroker } from '../support/mqtt.ts';
import { startHomeAssistant } from './support/home-assistant.ts';
import { startMosquitto } from './support/servers.ts';

it('a real Home Assistant sees a named appliance run, use its energy and finish', async () => {
  const broker = await startMosquitto();
  const core = await startHomeAssistant({ mqttPort: broker.port });
  const hub = await runHub({ mqtt: { url: broker.url } });
  const end = floorTo(Date.now(), MINUTE);
  const runs = [9, 7, 5, 1].map((hours) => [end - hours * HOUR, 30 * MINUTE, 2000]);
  const samples = powerOf(end - 10 * HOUR, end, runs);
  const stateOf = (entity) => async () => (await core.state(entity))?.state;

  await postPower(
    hub,
    samples.filter(({ at }) => at < end - 50 * MINUTE),
  );
  const [{ id }] = await appliancesOf(hub);
  await hub.api('PATCH', `/appliances/${id}`, { name: 'heater', label: 'Sauna' });
  await expect.poll(stateOf('binary_sensor.sauna_running')).toBe('on');

  // An event is not retained, and Core subscribes a moment after it has made the entity.
  const { client } = await watchBroker(broker.url);
  const probe = async () => {
    await client.publishAsync(`meterhouse/home/appliance/${id}/event/finished`, '{"event_type":"finished"}');
    return (await core.state('event.sauna_finished'))?.attributes.event_type;
  };
  await expect.poll(probe).toBe('finished');
  await postPower(hub, samples);
  await expect.poll(stateOf('binary_sensor.sauna_running')).toBe('off');
  await expect.poll(async () => Number(await stateOf('sensor.sauna_energy')())).toBe(1);
  await expect
    .poll(async () => (await core.state('event.sauna_finished')).attributes)
    .toMatchObject({ event_type: 'finished', seconds: 1800, energy: 1 });
});
