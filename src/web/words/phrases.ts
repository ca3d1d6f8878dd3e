import { ALERT_PHRASES } from '../../words/alerts.ts';
import { ANOMALIES } from './anomalies.ts';
import { APPLIANCES } from './appliances.ts';
import { BILLS } from './bills.ts';
import { CALCULATED } from './calculated.ts';
import { CHANNELS } from './channels.ts';
import { COMMON } from './common.ts';
import { CONNECT } from './connect.ts';
import { HOME } from './home.ts';
import { IMPORTS } from './imports.ts';
import { MAINTENANCE } from './maintenance.ts';
import { MANUAL } from './manual.ts';
import { METERS } from './meters.ts';
import { METRICS } from './metrics.ts';
import { NOTIFICATIONS } from './notifications.ts';
import { PRICES } from './prices.ts';
import { READINGS } from './readings.ts';
import { RULES } from './rules.ts';
import { SOURCES } from './sources.ts';
import { STATUS } from './status.ts';
import { TAKEOVER } from './takeover.ts';
import { TARIFF_TEMPLATES } from './tariff-templates.ts';
import { TARIFF_TERMS } from './tariff-terms.ts';
import { TARIFFS } from './tariffs.ts';
import { TRASH } from './trash.ts';

/** Every translation. A browser loads this only if it needs another language than English. */
export const PHRASES = {
  ...COMMON,
  ...HOME,
  ...METERS,
  ...CALCULATED,
  ...ANOMALIES,
  ...READINGS,
  ...METRICS,
  ...APPLIANCES,
  ...RULES,
  ...ALERT_PHRASES,
  ...NOTIFICATIONS,
  ...TARIFFS,
  ...TARIFF_TERMS,
  ...TARIFF_TEMPLATES,
  ...BILLS,
  ...PRICES,
  ...IMPORTS,
  ...CONNECT,
  ...TAKEOVER,
  ...MAINTENANCE,
  ...MANUAL,
  ...SOURCES,
  ...CHANNELS,
  ...STATUS,
  ...TRASH,
};
