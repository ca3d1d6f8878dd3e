import type { Access } from '../../access/access.ts';
import type { SourceContext } from '../../context.ts';
import type { Devices } from './hooks/devices.ts';
import type { Keys } from './hooks/keys.ts';
import type { Throttle } from './hooks/throttle.ts';
import type { Webhooks } from './hooks/webhooks.ts';
import type { HomeRecord } from './record.ts';

/** What the routes of the EnergyID server work with. */
export interface EnergyIdContext extends SourceContext {
  access: Access;
  record: HomeRecord;
  webhooks: Webhooks;
  devices: Devices;
  keys: Keys;
  throttle: Throttle;
}
