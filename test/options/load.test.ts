import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readOptionsFile } from '../../src/options/load.ts';
import { withoutSecrets } from '../../src/options/secrets.ts';
import { parseOptions } from '../../src/registry.ts';
import { tempFolder } from '../support/folders.ts';

async function load(content) {
  const file = join(tempFolder(), 'options.yaml');
  writeFileSync(file, content);
  return parseOptions(await readOptionsFile(file), file);
}

const YAML = `# Café
api_token: 0012345678
mqtt:
  url: off
influxdb:
neurio_sensors:
  - id: 0x0000C47F51019B7D
    host: http://sensor.invalid:8080/
    interval: 2
`;

it.each([
  ['as it is', YAML],
  ['with a byte-order mark and CRLF', `\ufeff${YAML.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${YAML}`, 'utf16le')],
  ['in big-endian UTF-16', Buffer.from(`\ufeff${YAML}`, 'utf16le').swap16()],
  ['indented with hard spaces', YAML.replace(/^ +/gm, (indent) => '\u00a0'.repeat(indent.length))],
  ['with hard spaces throughout', YAML.replaceAll(': ', ':\u00a0').replace('- ', '-\u00a0')],
  ["inside a code block's fences", `\`\`\`yaml\n${YAML}\`\`\`\n`],
  [
    'as JSON with a comment and a trailing comma',
    '// Mine\n{"api_token": "0012345678", "mqtt": {"url": "off", "username": null}, "neurio_sensors": [{"id": "0x0000C47F51019B7D", "host": "sensor.invalid:8080", "interval": 2},]}',
  ],
])('keeps digits, hex and "off" as typed, from a file saved %s', async (_, content) => {
  expect(await load(content)).toMatchObject({
    api_token: '0012345678',
    site: 'home',
    mqtt: { url: 'off' },
    neurio_sensors: [{ id: '0x0000C47F51019B7D', host: 'http://sensor.invalid:8080', interval: 2 }],
  });
});

it('shows a stranger no login that is part of a URL', () => {
  expect(withoutSecrets({ url: 'http://hunter2@meter.invalid/data' })).toEqual({ url: 'http://meter.invalid/data' });
});

it('takes an empty file as no options', async () => {
  expect(await load('')).toEqual(parseOptions(undefined));
});

it.each([
  ['timezone: Denver', 'timezone: expected a time zone'],
  ['mqtt: {url: broker.invalid}', 'mqtt.url: expected a URL that starts with mqtt://'],
  ['mqtt.url: off', 'mqtt.url: is not a known key; a name with a dot stands for nested keys'],
  ['influx: {url: http://db.invalid}', 'influx: is not a known key'],
  ['influxdb: {token: hunter2}', 'influxdb.url: expected a URL'],
  [
    'neurio_sensors: [{host: a.invalid, interval: fast}]',
    'neurio_sensors[0].interval: expected a number from 0.05 to 3600',
  ],
  [
    'neurio_sensors: [{id: A, host: a.invalid}, {id: a, host: b.invalid}]',
    'neurio_sensors[1].id: is the same as in an earlier entry',
  ],
  [
    '{"neurio_sensors": [{"id": 216050, "host": "a.invalid"}]}',
    'neurio_sensors[0].id: expected text: put it in quotes',
  ],
  [
    'flume_accounts: [{username: a, password: hunter2}]',
    'flume_accounts[0].client_id: expected string, but it is missing',
  ],
  ['site: a\nmqtt:\n  password: "hunter2', 'line 3: this is not valid JSON or YAML'],
  [
    'mqtt:\n  password: !hunter2',
    'line 2: this is not valid JSON or YAML (put a value that starts with "!" in quotes)',
  ],
  ['mqtt:\n\turl: off', 'line 2: this is not valid JSON or YAML (indent with spaces, not tabs)'],
  ['mqtt:\n  password: *hunter2', 'starts with "*" in quotes'],
  [Buffer.from('site: a\nmqtt: {password: hunter2é}', 'latin1'), 'line 2: the file is not in UTF-8'],
])('refuses %s, without repeating a secret', async (content, message) => {
  const error = await load(content).then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error?.message).toContain(message);
  expect(error.message).not.toContain('hunter2');
});
