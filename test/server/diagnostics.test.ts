import { expect, it } from 'vitest';
import { serve } from '../support/http.ts';
import { startProduct, TOKEN } from '../support/product.ts';

it('holds health and the log, but no secret, even one that a server repeats', async () => {
  const { url } = await serve(({ body }) => ({ status: 400, body: { message: 'invalid_grant', detailed: [body] } }));
  const product = await startProduct({
    flume_accounts: [
      {
        base_url: url,
        username: 'tom@example.invalid',
        password: 'hunter2 "pass"',
        client_id: 'my-client',
        client_secret: 'hunter2-secret',
      },
    ],
    influxdb: { url: url.replace('//', '//tom:hunter2-url@') },
  });
  await expect.poll(async () => (await product.status('flume_flume')).state).toBe('needs_attention');
  await expect
    .poll(async () => (await product.api('GET', '/metrics')).body)
    .toContain('meterhouse_state{role="source",id="flume_flume",state="needs_attention"} 1');

  const { body } = await product.api('GET', '/diagnostics');
  expect(body).toMatchObject({ options: { influxdb: { url: `${url}/` }, flume_accounts: [{ username: '[hidden]' }] } });
  expect(body.log.join()).toMatch(/refused the login/);
  expect(JSON.stringify(body) + product.output).not.toMatch(new RegExp(`hunter2|${TOKEN}`));
});
