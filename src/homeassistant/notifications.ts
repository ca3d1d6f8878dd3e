import type { Core } from './core.ts';
import { anything } from './wire.ts';

/** A notification's message is Markdown, in which a meter's name must stay text. */
export function plainText(text: string): string {
  return text.replace(/[\\`*_[\]<>!#|~&]/g, '\\$&');
}

/** Shows a notification in Home Assistant's sidebar, in place of any with the same id. */
export async function showNotification(
  core: Pick<Core, 'call'>,
  id: string,
  title: string,
  message: string,
): Promise<void> {
  const service_data = { notification_id: id, title, message };
  await core.call(
    { type: 'call_service', domain: 'persistent_notification', service: 'create', service_data },
    anything,
  );
}
