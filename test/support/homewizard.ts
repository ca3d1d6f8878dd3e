import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { startDevice } from './device.ts';
import { tempFolder } from './folders.ts';

export const HOMEWIZARD_TOKEN = '0123456789ABCDEF0123456789ABCDEF';

/** A key and a certificate with that common name, from a new authority, as HomeWizard's are. Needs `openssl`. */
export function applianceCertificate(name) {
  const folder = tempFolder();
  const request = (file, subject, ...more) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${file}.key`];
    const subjectName = `/CN=${subject.replaceAll('/', '\\/')}`;
    execFileSync('openssl', ['req', '-x509', ...key, '-out', `${file}.pem`, '-subj', subjectName, ...more], {
      cwd: folder,
      stdio: 'pipe',
    });
  };
  request('authority', 'Stand-in CA');
  request('device', name, '-CA', 'authority.pem', '-CAkey', 'authority.key', '-addext', 'basicConstraints=CA:FALSE');
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  return { key: read('device.key'), cert: read('device.pem'), authority: read('authority.pem') };
}

/** A P1 Meter that draws 900 W, in the names of API v1. Its gas is in UTC. */
function steadyHome(now, since) {
  const used = (0.9 * (now - since)) / 3_600_000;
  return {
    total_power_import_t1_kwh: Number((4000 + used).toFixed(3)),
    total_power_import_t2_kwh: 3000,
    total_power_export_t1_kwh: 200,
    total_power_export_t2_kwh: 500,
    active_power_w: 900,
    external: [
      {
        unique_id: '4731',
        type: 'gas_meter',
        timestamp: compactTime(now - (now % 300_000)),
        value: 1500.25,
        unit: 'm3',
      },
    ],
  };
}

/** `YYMMDDhhmmss` as a number. */
export const compactTime = (wallTime) => Number(new Date(wallTime).toISOString().replace(/\D/g, '').slice(2, 14));

/** API v2 has the same values under shorter names, and its times in ISO 8601. */
function inV2(values) {
  const iso = (time) => String(time).replace(/(..)(..)(..)(..)(..)(..)/, '20$1-$2-$3T$4:$5:$6');
  const renamed = Object.entries(values).map(([name, value]) => [
    name.replace('total_power_', 'energy_').replace('active_', ''),
    value,
  ]);
  const external = values.external?.map((meter) => ({ ...meter, timestamp: iso(meter.timestamp) }));
  return { ...Object.fromEntries(renamed), external };
}

/**
 * A stand-in for a HomeWizard device, from the vendor's API documents. `values()` gives its measurement in the names of
 * API v1. With `api: 2` it speaks only HTTPS, and gives a token once `pressButton()` has been called.
 */
export async function startHomeWizard({
  type = 'HWE-P1',
  api = 1,
  serial = '5c2faf012345',
  now = () => Date.now(),
  values = undefined,
  tls = api === 2 ? applianceCertificate(`appliance/p1dongle/${serial}`) : undefined,
} = {}) {
  const since = now();
  const measure = values ?? (() => steadyHome(now(), since));
  const identity = { product_type: type, product_name: type, serial, firmware_version: '6.00' };
  let isPressed = false;
  const v1 = ({ url }) =>
    ({ '/api': { body: { ...identity, api_version: 'v1' } }, '/api/v1/data': { body: measure() } })[url.pathname];
  const v2 = ({ method, url, headers, body }) => {
    if (method === 'POST' && url.pathname === '/api/user') {
      const { name } = JSON.parse(body);
      if (!/^local\/[\w\-/\\# ]{1,40}$/.test(name)) return { status: 400, body: { error: 'request:invalid-name' } };
      return isPressed
        ? { body: { token: HOMEWIZARD_TOKEN, name } }
        : { status: 403, body: { error: 'user:creation-not-enabled' } };
    }
    if (headers.authorization !== `Bearer ${HOMEWIZARD_TOKEN}`)
      return { status: 401, body: { error: 'user:unauthorized' } };
    return { '/api': { body: { ...identity, api_version: '2.0.0' } }, '/api/measurement': { body: inV2(measure()) } }[
      url.pathname
    ];
  };
  const device = await startDevice(
    tls ? v2 : v1,
    tls && ((handle) => createServer({ key: tls.key, cert: tls.cert }, handle)),
  );
  const pressButton = () => {
    isPressed = true;
  };
  return Object.assign(device, { tls, pressButton });
}
