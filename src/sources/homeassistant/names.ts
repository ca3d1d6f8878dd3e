import { ROLES, type Role } from '../../homeassistant/energy-preferences.ts';
import { asName, type Catalogue, type Sensor } from './catalogue.ts';

const LANGUAGES = ['en', 'nl', 'de', 'fr'];
const ROLE_WORDS: Partial<Record<Role, readonly string[]>> = {
  grid_import: ['Grid import', 'Netafname', 'Netzbezug', 'Soutirage'],
  grid_export: ['Grid export', 'Teruglevering', 'Einspeisung', 'Injection'],
  solar: ['Solar', 'Zonnepanelen', 'Solar', 'Solaire'],
  battery_discharge: ['Battery discharge', 'Batterij ontladen', 'Batterie entladen', 'Décharge batterie'],
  battery_charge: ['Battery charge', 'Batterij laden', 'Batterie laden', 'Charge batterie'],
  gas: ['Gas', 'Gas', 'Gas', 'Gaz'],
  water: ['Water', 'Water', 'Wasser', 'Eau'],
  home: ['Home', 'Huis', 'Haus', 'Maison'],
};
const POWER = ['power', 'vermogen', 'Leistung', 'puissance'];
const TOTAL = ['total', 'totaal', 'gesamt', 'total'];
const FLOW = ['flow', 'debiet', 'Durchfluss', 'débit'];
/** What integrations put after a device's name to say that a sensor counts its energy. */
const FILLER =
  /^(energy|energie|énergie|totale?|totaal|gesamt(energie|verbrauch)?|consumption|consumed|usage|(energie)?verbruik|(energie)?verbrauch|consommation|summation|delivered|import|k?wh|[-–:])$/i;
const LONGEST = 100;

/** A row of the Energy dashboard. `given` is the owner's name for the row, and `own` that of its sensor. */
export interface Named {
  role: Role;
  given: string | undefined;
  own: string;
}

/** Gives the name of a sensor's meter: the one that it has, or else a plain one that no other meter has. */
export function meterNames(
  { sensors, rows: placed }: Catalogue,
  meters: readonly { name: string; entityId: string | undefined }[],
  language: string | undefined,
): (sensor: Sensor) => string {
  const rows = placed.flatMap(({ statistic: entityId, role, name }) => {
    const own = sensors.find((sensor) => sensor.entityId === entityId)?.name;
    return own ? [{ entityId, role, given: asName(name), own }] : [];
  });
  const taken = meters.map(({ name }) => name);
  const others = meters.filter((meter) => !rows.some(({ entityId }) => entityId === meter.entityId));
  const planned = plainNames(
    rows,
    language,
    others.map(({ name }) => name),
  );
  const nameOf = (entityId: string): string | undefined =>
    meters.findLast((meter) => meter.entityId === entityId)?.name;
  const planOf = (entityId: string): string | undefined => planned[rows.findIndex((row) => row.entityId === entityId)];
  return ({ entityId, name, standing }) => {
    const known = nameOf(entityId);
    if (known) return known;
    if (standing?.as === 'row') return freeName([planOf(entityId) ?? name], taken);
    if (standing?.as === 'power') {
      const { role, statistic } = standing.row;
      const of = ROLES[role].type === 'grid' ? roleName(role, language) : (nameOf(statistic) ?? planOf(statistic));
      return freeName([powerName(of ?? name, role, language)], taken);
    }
    // Core names a sensor for its device and then for itself, as in "Fridge plug Energy".
    return freeName([name.replace(/(?<=\S)( (Energy|Energie|Énergie))+$/, ''), name], [...taken, ...planned]);
  };
}

/** The name of the meter that tells another's live rate. */
export function powerName(name: string, role: Role, language: string | undefined): string {
  const isFlow = ['gas', 'water'].includes(ROLES[role].metric);
  return `${name} ${inLanguage(isFlow ? FLOW : POWER, language)}`;
}

/** The name of a sum whose plain name one of its parts has already. */
export function totalName(name: string, language: string | undefined): string {
  return `${name} ${inLanguage(TOTAL, language)}`;
}

function inLanguage(words: readonly string[], language: string | undefined): string {
  return words[Math.max(0, LANGUAGES.indexOf(language?.slice(0, 2) ?? ''))];
}

/** What a home calls a role's meter, in Home Assistant's language. */
export function roleName(role: Role, language: string | undefined): string | undefined {
  const words = ROLE_WORDS[role];
  return words && inLanguage(words, language);
}

/**
 * A short name for each row's meter, none like another or like one in `taken`. A source is named for its role, with what
 * tells it from the others in that role: "Grid import tariff 2". A device is named for itself: "Fridge plug".
 */
export function plainNames(rows: readonly Named[], language: string | undefined, taken: readonly string[]): string[] {
  const wishes = rows.map((row) => {
    const base = roleName(row.role, language);
    const siblings = rows.filter(({ role }) => role === row.role);
    if (!base) return row.given ?? withoutFiller(row.own);
    // A connection's or a battery's name stands for both of its directions, and so cannot name one meter.
    const isShared = ['grid', 'battery'].includes(ROLES[row.role].type ?? '');
    if (row.given && !isShared) return row.given;
    if (siblings.length === 1) return base;
    const others = siblings.filter((other) => other !== row).map(({ own }) => own);
    return `${base} ${row.given ?? (difference(row.own, others) || siblings.indexOf(row) + 1)}`;
  });
  const used = [...taken];
  return wishes.map((wish, index) => {
    const isShared = wishes.some((other, at) => at !== index && isAlike(other, wish));
    const name = freeName(isShared ? [rows[index].own] : [wish, rows[index].own], used);
    used.push(name);
    return name;
  });
}

/** The first of the wishes that is free, or else the last with a number. */
export function freeName(wishes: readonly string[], taken: readonly string[]): string {
  const isFree = (name: string): boolean => !taken.some((other) => isAlike(other, name));
  const cut = (name: string, length: number): string => [...name].slice(0, length).join('').trim();
  let name = wishes.map((wish) => cut(wish, LONGEST)).find(isFree);
  for (let number = 2; name === undefined; number++)
    name = [`${cut(wishes[wishes.length - 1], LONGEST - 5)} ${number}`].find(isFree);
  return name;
}

function isAlike(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

function withoutFiller(name: string): string {
  const words = name.split(/\s+/);
  while (words.length > 1 && FILLER.test(words[words.length - 1].replace(/[()]/g, ''))) words.pop();
  return words.join(' ');
}

/** The words of a name between the start and the end that it shares with all the others. A number keeps its noun. */
function difference(name: string, others: readonly string[]): string {
  const split = (text: string): string[] => text.split(/[\s()[\]]+/).filter(Boolean);
  const [words, rest] = [split(name), others.map(split)];
  const isShared = (at: number): boolean => rest.every((other) => other.at(at) === words.at(at));
  let [start, end] = [0, 0];
  while (start < words.length && isShared(start)) start++;
  while (start + end < words.length && isShared(-end - 1)) end++;
  const own = words.slice(start, words.length - end);
  const noun = start > 0 && /^\d+$/.test(own[0] ?? '') && !FILLER.test(words[start - 1]) ? [words[start - 1]] : [];
  return withoutFiller([...noun, ...own].join(' '));
}
