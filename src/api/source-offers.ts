import { z } from 'zod';
import type { Core } from '../homeassistant/core.ts';
import { CommandRefused, states } from '../homeassistant/wire.ts';
import { host as hostField } from '../options/fields.ts';
import type { SavedSources } from '../sources/kit/saved-sources.ts';

const configEntries = z.array(z.object({ entry_id: z.string(), domain: z.string(), title: z.string() }));
const devices = z.array(
  z.object({
    id: z.string(),
    config_entries: z.array(z.string()),
    configuration_url: z.string().nullish(),
    connections: z.array(z.array(z.unknown())).default([]),
    name: z.string().nullish(),
    name_by_user: z.string().nullish(),
    model: z.string().nullish(),
    via_device_id: z.string().nullish(),
  }),
);
const entities = z.array(z.object({ entity_id: z.string(), config_entry_id: z.string().nullish() }));
const leases = z.object({ add: z.array(z.object({ mac_address: z.string(), ip_address: z.string() })) });

const METERING = ['energy', 'power', 'gas', 'water'];
/** An integration that was set up by hand may name its entry after the address. */
const TITLE_AS_HOST = /^(\d+(\.\d+){3}|[a-z0-9-]+(\.[a-z0-9-]+)*\.[a-z]+)(:\d+)?$/i;

export interface Offer {
  type: string;
  name: string;
  model: string | undefined;
  host: string;
}

const HOST = hostField();
const originOf = (address: unknown): string | undefined => HOST.safeParse(address).data;
const macOf = (text: unknown): string =>
  String(text)
    .replace(/[^0-9a-f]/gi, '')
    .toLowerCase();

/** The addresses that Core has seen handed out, by MAC address. Its DHCP integration may not be loaded. */
async function leasesIn(core: Core): Promise<Map<string, string>> {
  const table = await core.snapshot({ type: 'dhcp/subscribe_discovery' }, leases).catch((error: unknown) => {
    if (!(error instanceof CommandRefused)) throw error;
  });
  return new Map(table?.add.map((lease) => [macOf(lease.mac_address), lease.ip_address]));
}

/** The entries of Core's integrations that have a sensor of energy, power, gas or water. */
async function meteringEntries(core: Core): Promise<Set<unknown>> {
  const [registered, all] = await Promise.all([
    core.call({ type: 'config/entity_registry/list' }, entities),
    core.call({ type: 'get_states' }, states),
  ]);
  const meters = all.filter(({ attributes }) => METERING.includes(String(attributes.device_class)));
  const ids = new Set(meters.map(({ entity_id }) => entity_id));
  return new Set(registered.filter(({ entity_id }) => ids.has(entity_id)).map((entity) => entity.config_entry_id));
}

/**
 * The meters that Core has an integration for and an address of, and that no source reads yet. Core does not tell an
 * integration's settings, so the address is the device's link, the entry's title, or the lease of its MAC address.
 */
export async function findOffers<Needs>(core: Core, savedSources: SavedSources<Needs>): Promise<Offer[]> {
  const typeOf = new Map(savedSources.sources.types.map(({ integration, type }) => [integration, type]));
  const entries = (await core.call({ type: 'config_entries/get' }, configEntries)).filter(({ domain }) =>
    typeOf.has(domain),
  );
  if (entries.length === 0) return [];
  const [known, metering, leased] = await Promise.all([
    core.call({ type: 'config/device_registry/list' }, devices),
    meteringEntries(core),
    leasesIn(core),
  ]);
  const taken = new Set(savedSources.list().map(({ settings }) => 'host' in settings && originOf(settings.host)));
  return entries.flatMap(({ entry_id, domain, title }): Offer[] => {
    // Channels and attached meters are devices of their own, which name the one that has the address.
    const own = known.filter((device) => device.config_entries.includes(entry_id));
    const device = own.find(({ via_device_id }) => !own.some(({ id }) => id === via_device_id));
    const addresses = [
      ...own.map(({ configuration_url }) => configuration_url),
      TITLE_AS_HOST.test(title) && title,
      ...own.flatMap(({ connections }) => connections.map(([, mac]) => leased.get(macOf(mac)))),
    ].flatMap((address) => originOf(address) ?? []);
    if (!metering.has(entry_id) || addresses.length === 0 || addresses.some((address) => taken.has(address))) return [];
    return [
      {
        type: typeOf.get(domain) as string,
        name: device?.name_by_user || device?.name || title,
        model: device?.model ?? undefined,
        host: addresses[0].replace(/^http:\/\//, ''),
      },
    ];
  });
}
