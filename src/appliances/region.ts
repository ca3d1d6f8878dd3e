import { DAY } from '../metering/time.ts';
import type { Volts } from './detector/fits.ts';

/** The countries whose sockets give 100 to 127 V. Brazil has both voltages, and is left to a measurement or the owner. */
const LOW_VOLTAGE_COUNTRIES = new Set(
  'US CA MX JP TW PR GT BZ SV HN NI CR PA CO VE EC CU DO HT JM BS BM KY TT AW SR GU VI AS'.split(' '),
);
const LOW_VOLTAGE_ZONES =
  /^(America|US|Canada|Mexico)\/|^(Japan|Asia\/(Tokyo|Taipei)|Pacific\/(Honolulu|Guam)|Atlantic\/Bermuda|[ECMP]ST\d[ECMP]DT)$/;
/** The parts of the Americas that have 220 V, or both. */
const HIGH_VOLTAGE_AMERICA =
  /^America\/(Argentina\/|Buenos_Aires|Cordoba|Mendoza|Santiago|Punta_Arenas|Montevideo|Asuncion|La_Paz|Lima|Nuuk|Godthab|Cayenne|Martinique|Guadeloupe|Sao_Paulo|Bahia$|Fortaleza|Recife|Maceio)/;
const SOUTHERN_ZONES =
  /^(Australia\/(?!Darwin|Brisbane|Lindeman)|Pacific\/Auckland|NZ$|Africa\/Johannesburg|America\/(Argentina\/|Buenos_Aires|Santiago|Punta_Arenas|Montevideo))/;
const NORTHERN_ZONES =
  /^(Europe\/|Canada\/|US\/(Eastern|Central|Mountain|Pacific|Alaska)|Asia\/(Tokyo|Seoul|Shanghai)|America\/(New_York|Chicago|Denver|Los_Angeles|Detroit|Boise|Anchorage|Indiana|Kentucky|Louisville|North_Dakota|Toronto|Montreal|Vancouver|Edmonton|Winnipeg|Regina|Halifax|Moncton|St_Johns))/;

export function voltsInCountry(country: string): Volts {
  return LOW_VOLTAGE_COUNTRIES.has(country.toUpperCase()) ? 120 : 230;
}

/** Undefined for a zone that is no place, such as UTC. */
export function voltsInZone(zone: string): Volts | undefined {
  if (LOW_VOLTAGE_ZONES.test(zone)) return HIGH_VOLTAGE_AMERICA.test(zone) ? 230 : 120;
  return zone.includes('/') && !zone.startsWith('Etc/') ? 230 : undefined;
}

/** Undefined at 208 V and around 240 V, which a meter across both legs of a North American supply shows too. */
export function voltsMeasured(voltage: number): Volts | undefined {
  if (voltage >= 90 && voltage <= 140) return 120;
  return voltage >= 218 && voltage <= 232 ? 230 : undefined;
}

/** In °C: a day's mean in a temperate climate, coldest a month after midwinter. Undefined where seasons are not known. */
export function usualTemperature(zone: string, at: number): number | undefined {
  const hemisphere = NORTHERN_ZONES.test(zone) ? 1 : SOUTHERN_ZONES.test(zone) ? -1 : undefined;
  const years = (at - Date.UTC(2001, 0, 20)) / (365.2425 * DAY);
  return hemisphere && Math.round(12 - 11 * hemisphere * Math.cos(2 * Math.PI * years));
}
