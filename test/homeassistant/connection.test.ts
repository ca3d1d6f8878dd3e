import { describe, expect, it, onTestFinished } from 'vitest';
import { coreAddress } from '../../src/homeassistant/address.ts';
import { Core } from '../../src/homeassistant/core.ts';
import { parseOptions } from '../../src/registry.ts';
import { CORE_TOKEN, standInCore } from '../support/core.ts';
import { tempFolder } from '../support/folders.ts';
import { serve } from '../support/http.ts';
import { runHub, sourceContext } from '../support/hub.ts';

function connect(options, timeout = 20_000, now = () => Date.now()) {
  const context = sourceContext(now);
  const link = new Core(coreAddress(parseOptions(options), undefined), context, { heartbeat: 20, timeout, retry: 10 });
  link.poller.start();
  onTestFinished(() => link.poller.stop());
  const logged = () => context.runtime.lines.join('');
  return { link, logged, until: (state) => expect.poll(() => link.status.state).toBe(state) };
}

describe('the connection to Home Assistant', () => {
  it('knows its administrators for half an hour after it is lost', async () => {
    const core = await standInCore();
    core.handlers['config/auth/list'] = () => [{ id: 'owner', is_active: true, is_owner: true, group_ids: [] }];
    let minutes = 0;
    const { link } = connect(core.options, undefined, () => minutes * 60_000);
    await expect.poll(() => link.isAdmin('owner').catch(() => false)).toBe(true);
    core.mode = '502';
    core.hangUp();
    await expect.poll(() => link.isUp).toBe(false);
    minutes = 29;
    expect([await link.isAdmin('owner'), await link.isAdmin('guest')]).toEqual([true, false]);
    minutes = 31;
    await expect(link.isAdmin('owner')).rejects.toThrow('cannot be reached');
  });

  it.each([
    ['502', 'its proxy answers 502'],
    ['drop', 'it closed the connection'],
  ])('follows a sensor again after the fault "%s"', async (mode, reason) => {
    const core = await standInCore();
    core.setState('sensor.price', 0.2, {});
    const { link, logged, until } = connect(core.options);
    const seen = [];
    link.watchState('sensor.price', ({ state }) => seen.push(state));
    await expect.poll(() => seen).toEqual(['0.2']);

    core.mode = mode;
    core.hangUp();
    await expect.poll(() => link.status.failures).toBeGreaterThan(2);
    expect(logged()).toContain(reason);
    await expect(link.fireEvent('x', {})).rejects.toThrow('cannot be reached');
    core.setState('sensor.price', 0.3, {});
    core.mode = 'ok';
    await until('ok');
    await expect.poll(() => seen).toEqual(['0.2', '0.3']);
  });

  it('gives up on a silent socket, also during the login, and comes back', async () => {
    const core = await standInCore();
    const { link, logged, until } = connect(core.options, 500);
    await until('ok');
    core.mode = 'silent';
    await expect(link.fireEvent('x', {})).rejects.toThrow('no answer in 0.5 s');
    await expect.poll(() => link.status.failures).toBeGreaterThan(1);
    expect(logged()).toContain('no answer in 0.5 s');
    core.mode = 'ok';
    await until('ok');
  });

  it('says that the token was refused, and tries again', async () => {
    const core = await standInCore();
    const { link, logged, until } = connect(core.options);
    await until('ok');
    core.token = 'another';
    core.hangUp();
    await until('needs_attention');
    expect(link.status.reason).toContain('it refused the token');
    core.token = CORE_TOKEN;
    await until('ok');
    expect(logged()).not.toContain(CORE_TOKEN);
  });

  it('survives a message that is not JSON', async () => {
    const core = await standInCore();
    const { logged, until } = connect(core.options);
    await until('ok');
    core.sendAll('<html>');
    await expect.poll(logged).toContain('cannot be read');
    await until('ok');
  });

  it('waits until Core has started', async () => {
    const core = await standInCore({ state: 'STARTING' });
    const { link, until } = connect(core.options);
    await expect.poll(() => link.status.reason).toContain('still starting');
    expect(link.isUp).toBe(false);
    core.config.state = 'RUNNING';
    await until('ok');
    expect(core.paths).toHaveLength(1);
  });

  it('names a Core that is too old, and a server that is not Home Assistant', async () => {
    const old = connect((await standInCore({ version: '2025.10.4' })).options);
    await expect.poll(() => old.link.status.reason).toContain('version 2025.10.4. Update it to 2025.11');
    const { url } = await serve(() => ({ status: 404, body: '' }));
    const other = connect({ home_assistant: { url, token: CORE_TOKEN } });
    await expect.poll(() => other.link.status.reason).toContain('does not answer like Home Assistant');
  });

  it("goes through the Supervisor, or to the host of a browser's URL", async () => {
    const core = await standInCore();
    const addon = await runHub({}, { supervisor: { url: core.url, token: CORE_TOKEN } });
    await expect.poll(async () => (await addon.status('home_assistant')).state).toBe('ok');
    await connect({ home_assistant: { url: `${core.url}/lovelace/0?edit=1`, token: CORE_TOKEN } }).until('ok');
    expect(core.paths).toEqual(['/core/websocket', '/api/websocket']);
  });
});

describe("the home's settings", () => {
  const denver = { time_zone: 'America/Denver', currency: 'USD', language: 'nl', unit_system: { volume: 'gal' } };
  const zoneOfNewMeter = async (hub, id) =>
    (await hub.api('PUT', `/meters/${id}`, { name: id, metric: 'water' })).body.timezone;

  it("are Home Assistant's from the first moment, and while it is away", async () => {
    const [core, folder] = [await standInCore(denver), tempFolder()];
    const options = { ...core.options, timezone: undefined };
    const first = await runHub(options, { folder });
    expect(await zoneOfNewMeter(first, 'a')).toBe('America/Denver');
    await first.stop();

    core.mode = '502';
    const second = await runHub(options, { folder });
    expect(await zoneOfNewMeter(second, 'b')).toBe('America/Denver');
    expect((await second.api('GET', '/home-assistant')).body).toMatchObject({
      configured: true,
      connected: false,
      currency: 'USD',
      unit_system: 'us_customary',
      language: 'nl',
    });
    expect(await second.api('GET', '/home-assistant/energy')).toMatchObject({
      status: 503,
      body: { error: { message: 'Home Assistant: it cannot be reached at the moment.' } },
    });
  });

  it('leave the zone in the options alone', async () => {
    const hub = await runHub({ ...(await standInCore(denver)).options, timezone: 'Europe/Paris' });
    await expect.poll(async () => (await hub.api('GET', '/home-assistant')).body.currency).toBe('USD');
    expect(await zoneOfNewMeter(hub, 'a')).toBe('Europe/Paris');
  });

  it('say what to set when there is no Home Assistant', async () => {
    const hub = await runHub();
    expect((await hub.api('GET', '/home-assistant')).body).toMatchObject({ configured: false, timezone: 'UTC' });
    const { status, body } = await hub.api('POST', '/home-assistant/energy', {});
    expect([status, body.error.message]).toEqual([409, expect.stringContaining('home_assistant.url')]);
  });
});
