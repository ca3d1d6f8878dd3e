import { z } from 'zod';
import type { Home, SourceContext } from '../context.ts';
import type { Settings } from '../ledger/settings.ts';
import { isTimeZone } from '../metering/zone.ts';
import type { Options } from '../options/schema.ts';
import type { CoreSettings } from './wire.ts';

const text = z.string().optional();
const storedHome = z.object({
  timezone: text,
  currency: text,
  language: text,
  country: text,
  unitSystem: z.enum(['metric', 'us_customary']).optional(),
});

/** Takes the home's settings from Core, and keeps them for the times that Meterhouse starts while Core is away. */
export class HomeSettings {
  private readonly settings: Settings<Partial<Home>>;

  constructor(private readonly context: SourceContext & { options: Options }) {
    this.settings = context.ledger.settings('homeassistant/home', storedHome);
  }

  /** Applies the settings that were stored from Core's last answer. False if Core has never answered. */
  applyStored(): boolean {
    const remembered = this.settings.get('settings');
    if (remembered) this.apply(remembered);
    return remembered !== undefined;
  }

  learn({ time_zone, currency, language, country, unit_system }: CoreSettings): void {
    const settings: Partial<Home> = {
      timezone: isTimeZone(time_zone) ? time_zone : undefined,
      currency: currency ?? undefined,
      language: language ?? undefined,
      country: country ?? undefined,
      unitSystem: unit_system?.volume === 'gal' || unit_system?.length === 'mi' ? 'us_customary' : 'metric',
    };
    this.apply(settings);
    this.settings.set('settings', settings);
  }

  private apply({ timezone, ...rest }: Partial<Home>): void {
    const { home, options } = this.context;
    Object.assign(home, rest, { timezone: options.timezone ?? timezone ?? home.timezone });
  }
}
