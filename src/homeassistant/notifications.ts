import { z } from 'zod';
import type { CoreLink } from './link.ts';
import { CommandRefused } from './wire.ts';

export interface Notification {
  title: string;
  message: string;
}

/** Where a notification can go: a notify action, such as a phone's, or a notify entity. */
export interface Target {
  /** Such as `notify.mobile_app_pixel`. */
  id: string;
  name: string;
}

/** Home Assistant's own list of notifications, which needs no set-up. */
export const IN_HOME_ASSISTANT = 'notify.persistent_notification';
export const TARGET_ID = /^notify\.[a-z0-9_]{1,200}$/;

const services = z.object({ notify: z.record(z.string(), z.unknown()).default({}) });
const states = z.array(
  z.object({ entity_id: z.string(), attributes: z.object({ friendly_name: z.unknown().optional() }) }),
);

/** Home Assistant's notifications are Markdown, in which a meter's name must stay text. */
export function escapeMarkdown(text: string): string {
  return text.replace(/[\\`*_[\]<>!#|~&]/g, '\\$&');
}

function callAction(core: CoreLink, domain: string, service: string, data: object, more = {}): Promise<unknown> {
  return core.call({ type: 'call_service', domain, service, service_data: data, ...more }, z.unknown());
}

/** Shows a notification in Home Assistant, in place of any with that id. Without one, it dismisses that. */
export async function setNotification(core: CoreLink, id: string, notification?: Notification): Promise<void> {
  const service = notification ? 'create' : 'dismiss';
  await callAction(core, 'persistent_notification', service, { notification_id: id, ...notification });
}

async function notifyEntities(core: CoreLink): Promise<Target[]> {
  return (await core.call({ type: 'get_states' }, states))
    .filter(({ entity_id: id }) => TARGET_ID.test(id))
    .map(({ entity_id: id, attributes }) => ({ id, name: String(attributes.friendly_name ?? nameOf(id)) }));
}

export function nameOf(target: string): string {
  const words = target.replace(/^notify\.(mobile_app_)?/, '').replaceAll('_', ' ');
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** Phones first. Not `notify.notify`, which stands for whichever one Home Assistant finds first. */
export async function listTargets(core: CoreLink): Promise<Target[]> {
  const { notify } = await core.call({ type: 'get_services' }, services);
  const actions = Object.keys(notify)
    .filter((name) => !['notify', 'send_message', 'persistent_notification'].includes(name))
    .map((name) => ({ id: `notify.${name}`, name: nameOf(`notify.${name}`) }));
  const entities = 'send_message' in notify ? await notifyEntities(core) : [];
  return [...actions, ...entities.filter(({ id }) => !actions.some((action) => action.id === id))].sort(
    (a, b) => Number(isPhone(b.id)) - Number(isPhone(a.id)) || a.name.localeCompare(b.name),
  );
}

function isPhone(target: string): boolean {
  return target.startsWith('notify.mobile_app_');
}

/** Throws `CommandRefused` if there is no such target, or it fails. On a phone it replaces one with the same `tag`. */
export async function sendTo(
  core: CoreLink,
  target: string,
  { title, message }: Notification,
  tag: string,
): Promise<void> {
  // Without a priority, a phone that is asleep may show it hours later.
  const data = isPhone(target) ? { data: { tag, priority: 'high', ttl: 0 } } : {};
  try {
    await callAction(core, 'notify', target.slice('notify.'.length), { title, message, ...data });
  } catch (error) {
    if (!(error instanceof CommandRefused) || error.code !== 'not_found') throw error;
    // Home Assistant accepts a message for an entity that does not exist, so look first.
    if (!(await notifyEntities(core)).some(({ id }) => id === target)) throw error;
    await callAction(
      core,
      'notify',
      'send_message',
      { message: `${title}: ${message}` },
      { target: { entity_id: target } },
    );
  }
}
