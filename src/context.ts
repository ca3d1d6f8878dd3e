import type { Ledger } from './ledger/ledger.ts';
import type { Live } from './live/live.ts';
import type { Health } from './runtime/health.ts';
import type { Runtime } from './runtime/runtime.ts';

/** What is true of the home as a whole. Read it when needed: Home Assistant may supply it after start-up. */
export interface Home {
  /** The zone of a new meter whose source does not know one. */
  timezone: string;
  /** An ISO 4217 code, if known. */
  currency?: string;
  /** An ISO 3166 code, such as `NL`. */
  country?: string;
  unitSystem?: 'metric' | 'us_customary';
  /** Such as `nl`. */
  language?: string;
}

/** What every source works with. */
export interface SourceContext {
  runtime: Runtime;
  ledger: Ledger;
  live: Live;
  health: Health;
  home: Home;
}
