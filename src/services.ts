import type { Hono } from 'hono';
import type { Access } from './access/access.ts';
import type { MetricChange, VendorIds } from './api/meters.ts';
import type { SourceContext } from './context.ts';
import type { Entities } from './mqtt/entities.ts';
import type { Options } from './options/schema.ts';
import type { Part } from './runtime/runtime.ts';
import type { Supervisor } from './runtime/supervisor.ts';
import type { OwnApi } from './server/own-api.ts';
import type { ServerEnv } from './server/request.ts';

/** What the hub gives each feature and vendor to install itself with. */
export interface Services extends SourceContext {
  options: Options;
  /** The data folder. */
  folder: string;
  /** The address that listeners bind to. */
  host: string;
  isDemo: boolean;
  supervisor: Supervisor | undefined;
  access: Access;
  entities: Entities;
  api: OwnApi;
  /** A vendor sets its entry, to say what its API calls a meter. */
  vendorIds: VendorIds;
  /** A source whose numbers have no unit of their own adds one here, to read them anew before a meter's metric changes. */
  beforeMetricChange: MetricChange[];
  /** Serves routes on the LAN port, at their own paths. */
  mount(app: Hono<ServerEnv>): void;
  /** Has a part started and stopped with the hub. Sources start last and stop first. */
  run(stage: 'output' | 'source', part: Part): void;
}
