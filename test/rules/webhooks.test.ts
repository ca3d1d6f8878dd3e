import { createHmac } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { DAY } from '../../src/metering/time.ts';
import { serve } from '../support/http.ts';
import { repeat } from '../support/ledger.ts';
import { startHome } from './support.ts';

async function withReceiver(fields = {}) {
  const receiver = { status: 200, calls: [] };
  const { url } = await serve((request) => {
    receiver.calls.push({ ...request, status: receiver.status, json: JSON.parse(request.body) });
    return { status: receiver.status, body: {} };
  });
  const home = await startHome();
  await home.put('tap', { meter: 'well', type: 'rate_above', limit: 1, minutes: 0 });
  const { body: webhook } = await home.api('PUT', '/alert-webhooks/phone', {
    url: `${url}/hook/s3cret-path`,
    ...fields,
  });
  const log = async () => (await home.api('GET', '/alert-webhooks/phone/deliveries?limit=1100')).body.deliveries;
  return { home, receiver, webhook, log, url };
}

describe('a webhook', () => {
  it('gets the events of its rules, signed with its secret', async () => {
    const secret = 'a-secret-of-the-owner';
    const { home, receiver } = await withReceiver({ secret, rules: ['tap'] });
    await home.use('well', [...repeat(120, 2), 0]);
    await expect
      .poll(() => receiver.calls.map(({ json }) => `${json.site} ${json.rule} ${json.event}`))
      .toEqual(['home tap raised', 'home tap cleared']);
    const [{ headers, body }] = receiver.calls;
    const signed = `${headers['webhook-id']}.${home.now / 1000}.${body}`;
    expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', secret).update(signed).digest('base64')}`);
  });

  it('gets everything in order after an outage and a restart, while another is not held up', async () => {
    const { home, receiver, webhook, log } = await withReceiver();
    const others = [];
    const other = await serve(({ body }) => ({ body: others.push(body) }));
    await home.api('PUT', '/alert-webhooks/other', { url: other.url });
    receiver.status = 503;
    await home.use('well', [2, 0, 2]);
    await expect.poll(async () => (await log()).at(-1).attempts).toBeGreaterThan(1);
    await expect
      .poll(() => home.status('webhooks'))
      .toMatchObject({ state: 'retrying', backlog: 3, reason: expect.stringMatching(/"phone".*503/) });
    expect(others).toHaveLength(3);
    await home.restart();
    receiver.status = 204;
    await expect.poll(async () => (await log()).map(({ state }) => state)).toEqual(repeat(3, 'delivered'));
    const accepted = receiver.calls.filter(({ status }) => status === 204);
    expect(accepted.map(({ json }) => json.event)).toEqual(['raised', 'cleared', 'raised']);
    expect(accepted[0].headers['webhook-id']).toBe(receiver.calls[0].headers['webhook-id']);
    expect(await home.status('webhooks')).toMatchObject({ state: 'ok', backlog: 0 });
    expect(home.log.join('')).not.toMatch(new RegExp(`s3cret-path|${webhook.secret.slice(6, 14).replace(/\W/g, '.')}`));
  });

  it('is not sent again what it refuses, nor what has waited three days', async () => {
    const { home, receiver, log } = await withReceiver();
    const outcomes = async () => (await log()).map(({ state, result }) => `${state}: ${result}`);
    receiver.status = 400;
    await home.api('POST', '/alert-webhooks/phone/test');
    await expect.poll(outcomes).toEqual(['failed: it answered HTTP 400.']);
    receiver.status = 500;
    await home.api('POST', '/alert-webhooks/phone/test');
    await expect.poll(outcomes).toContain('waiting: it answered HTTP 500.');
    home.now += 4 * DAY;
    await expect.poll(outcomes).toContain('failed: Given up. it answered HTTP 500.');
    expect(await home.status('webhooks')).toMatchObject({ state: 'ok', backlog: 0 });
  });

  it('keeps the newest thousand messages for a dead receiver', async () => {
    const { home, receiver, log } = await withReceiver({ rules: ['tap'] });
    receiver.status = 500;
    await home.use('well', repeat(600, [2, 0]).flat(), 10_000);
    const deliveries = await log();
    expect(deliveries.map(({ state }) => state)).toEqual([...repeat(1000, 'waiting'), ...repeat(100, 'failed')]);
    expect([deliveries[0].payload.at, deliveries[1000].result]).toEqual([
      '2026-06-10T03:20:00+00:00',
      'Dropped: 1000 newer ones wait.',
    ]);
  });

  it('shows its address and secret to an admin only, and names a bad field', async () => {
    const { home, webhook, url } = await withReceiver();
    expect(webhook.secret).toMatch(/^whsec_[\w+/]{32}$/);
    const { token } = (await home.api('POST', '/tokens', { name: 'Script', scope: 'write' })).body;
    const listed = await home.api('GET', '/alert-webhooks', undefined, { token });
    expect(listed.body.webhooks).toEqual([{ ...webhook, url: undefined, secret: undefined }]);
    expect((await home.api('PUT', '/alert-webhooks/x', { url }, { token })).status).toBe(403);
    for (const [fields, field] of [
      [{ url: 'not a url' }, 'url'],
      [{ secret: 'short' }, 'secret'],
      [{ rules: ['tap', 'no'] }, 'rules[1]'],
    ])
      expect((await home.api('PUT', '/alert-webhooks/x', { url, ...fields })).body.error.field).toBe(field);
    await home.api('DELETE', '/alert-webhooks/phone');
    expect((await home.api('GET', '/alert-webhooks')).body.webhooks).toEqual([]);
  });
});
