import type { Appliances } from './appliances/appliances.ts';
import type { DeviceCosts } from './home/device-costs.ts';
import type { HomeModel } from './home/model.ts';
import type { Core } from './homeassistant/core.ts';
import type { Broker } from './mqtt/broker.ts';
import { type FormField, optionsForm } from './options/form.ts';
import type { OptionList } from './options/lists.ts';
import { checkOptions } from './options/load.ts';
import type { Options } from './options/schema.ts';
import type { Rules } from './rules/rules.ts';
import type { Services } from './services.ts';
import type { AdoptedSensors } from './sources/homeassistant/source.ts';
import type { SavedSources } from './sources/kit/saved-sources.ts';
import type { SourceType } from './sources/kit/source-type.ts';
import type { Sources } from './sources/kit/sources.ts';
import type { Costs } from './tariffs/costs.ts';

/** What parts of the hub give to those that are installed after them. */
export interface Features {
  ownerToken: string;
  sources: Sources<Features>;
  savedSources: SavedSources<Features>;
  broker: Broker | undefined;
  core: Core | undefined;
  sensors: AdoptedSensors | undefined;
  costs: Costs;
  homeModel: HomeModel;
  deviceCosts: DeviceCosts;
  rules: Rules;
  appliances: Appliances;
}

/** What the file that stands for a source's or a vendor's folder exports. */
interface Integration {
  sources?: SourceType<object, Features>[];
  /** Lists in the options that start no source. */
  optionLists?: OptionList[];
  /** Adds routes and background parts, such as a vendor's API. */
  install?(services: Services, features: Features): void;
}

/** Every source and vendor, a line each. After a change, run `npm run generate`. */
export const REGISTRY: Integration[] = await Promise.all([
  import('./vendors/neurio/install.ts'),
  import('./vendors/flume/install.ts'),
  import('./vendors/mysmartgrid/install.ts'),
  import('./vendors/utilityapi/install.ts'),
  import('./vendors/energyid/install.ts'),
  import('./sources/generic/declaration.ts'),
  import('./sources/shelly/declaration.ts'),
  import('./sources/homewizard/declaration.ts'),
  import('./sources/iotawatt/declaration.ts'),
]);

export const SOURCE_TYPES = REGISTRY.flatMap(({ sources = [] }) => sources);
export const OPTION_LISTS = REGISTRY.flatMap(({ optionLists = [], sources = [] }) => [...optionLists, ...sources]);
export const OPTIONS_FORM: FormField[] = optionsForm(OPTION_LISTS);

export function parseOptions(given: unknown, origin = 'the options'): Options {
  return checkOptions(given, OPTION_LISTS, origin);
}
