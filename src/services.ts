import type { Hono } from 'hono';
import type { Access } from './access/access.ts';
import type { SourceContext } from './context.ts';
import type { Meter } from './metering/meter.ts';
import type { Entities } from './mqtt/entities.ts';
import type { OptionNotes } from './options/lenient.ts';
import type { Options } from './options/schema.ts';
import type { Part } from './runtime/runtime.ts';
import type { Supervisor } from './runtime/supervisor.ts';
import type { OwnApi } from './server/own-api.ts';
import type { ServerEnv } from './server/request.ts';

/** A vendor's API that Meterhouse serves. */
export interface VendorApi {
  /** Its key in a meter's `ids`. */
  name: string;
  /** The host names that are hard-coded in its clients. The generated TLS certificate covers these. */
  hosts: string[];
  /** Undefined for a meter that the API does not show. */
  idOf(meter: Meter): string | undefined;
}

/** Stops the hub for work that needs the ledger's file closed, and starts it again. */
export interface Restarter {
  /** Returns at once, so that the request which asked for it can still be answered. */
  restart(work: () => Promise<void>): void;
  readonly restartedAt: number | undefined;
  /** Why the last such work failed. */
  readonly failure: string | undefined;
}

/** What the hub gives each feature and vendor to install itself with. */
export interface Services extends SourceContext {
  options: Options;
  optionNotes: OptionNotes;
  /** The data folder. */
  folder: string;
  /** The address that listeners bind to. */
  host: string;
  isDemo: boolean;
  supervisor: Supervisor | undefined;
  restarter?: Restarter;
  access: Access;
  entities: Entities;
  api: OwnApi;
  /** A vendor adds its own. */
  vendorApis: VendorApi[];
  /** Serves routes on the LAN port, at their own paths. */
  mount(app: Hono<ServerEnv>): void;
  /** Has a part started and stopped with the hub. Sources start last and stop first. */
  run(stage: 'output' | 'source', part: Part): void;
}
