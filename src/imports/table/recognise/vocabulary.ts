import type { Medium } from '../../../metering/metrics.ts';
import { wordsOf } from '../unit-words.ts';
import { STEMS } from './languages.ts';

/**
 * What headers and labels mean. Patterns match `wordsOf` text. Whole words are listed first; then stems, which also match
 * within compounds. Words only make a proposal: the numbers are checked against it, and decide where words say nothing.
 */
function terms(whole: string, ...stems: string[]): RegExp {
  return new RegExp([`(?:^| )(?:${whole})(?: |$)`, ...stems].join('|'));
}

export const WORDS = {
  date: terms(
    'dates?|day|days? of use|dag|tag|jour|journee|month|maand|monat|mois|year|jaar|jahr|annee|time|datetime|timestamp|ts|epoch|unix|period|periode|when|interval|start|end|last changed',
    'datum|zeit|tijd|horodat',
    STEMS.date,
  ),
  year: /^(year|jaar|jahr|annee)$/,
  month: /^(month|maand|monat|mois)$/,
  day: /^(day|dag|tag|jour)$/,
  /** The number of an interval within its day. */
  ordinal: terms('period|periode|interval|intervall|slot|hh|half hour|quarter hour|kwartier|viertelstunde'),
  minute: /^(minutes?|minuut|min)$/,
  hour: terms('hours?|hr|he|time|uur|stunde|heures?|start|end|from|to|van|tot|von|bis', 'tijd|zeit'),
  start: terms(
    'start(ing|s|ed)?|from|begin(ning|n)?|van|vanaf|von|vom|ab|debut|previous|prior|prev',
    '\\b(start|begin|anfang)|beginn|^du$|^de$',
    STEMS.start,
  ),
  end: terms(
    'end(ing|s|ed)?|until|till?|to|thru|through|stop|tot|t m|bis|fin|he|horodate',
    '\\b(eind|ende|enddat|endzeit|endtime)|^au$|^a$|jusqu',
    STEMS.end,
  ),
  /** A date on which a period's usage was established, so its end. */
  closing: terms('read(ing)?|bill(ed|ing)?|statement|invoice|releve|facture', 'ablese|opname|rechnung|factuur'),
  aside: terms(
    'revision|revised|created|updated|modified|due|paid|issued|printed|exported|generated|reset|max|maximum|peak|demand',
  ),
  utc: terms('utc|gmt|zulu'),
  zone: /^(time ?zone|tz|utc offset|offset|zeitzone|tijdzone|fuseau( horaire)?)$/,
  duration: terms(
    'duration|length|days|dagen|tage|jours|duur|dauer|duree|pas|interval|intervall|resolution|minutes|seconds',
  ),
  unit: /^(usage |consumption |volume |energy |flow |read(ing)? )?(units?|uom|unit of measure(ment)?|unidade?|unita|jednot\w+|jednostka|(male)?enhe[dt]|eenheid|meeteenheid|(mass|mengen)?einheit|unite( de mesure)?)$/,
  currency: /^(currency|valuta|wahrung|devise)$/,
  money: terms(
    '[$€£¢]|costs?|charges?|credits?|paid|spend|compensation|usd|eur|euros?|gbp|cad|chf|aud|dollars?|couts?|montant|pence',
    'kosten|betrag|bedrag|vergoeding|vergutung',
    STEMS.money,
  ),
  notUsageCost: terms(
    'revenue|loss|savings?|income|yield|standing|fixed|^(tax|taxes|vat)|balance|due|average|avg|per|rate|vast|vaste',
    'grund',
  ),
  /** Numbers that are not usage, whatever unit they name. */
  notUsage: terms(
    '%|°|temp|price|prices|prix|rate(?! ?[0-9])|per kwh|demand|max|maximum|(?<!\\d )min(?!$)|minimum|self (consumption|consumed|used?|suffi\\w+)|autoconsommation|factor|multiplier|coefficient|voltage|volts?|amps?|(?<!kwh )k?var?h?|react(ive)?|apparent|aprt|fund(amental)?|(?<!(read|reading|index) )current$|current (a|l[123]|phase)|hz|soc|kwp|(k?wh?) m2|efficiency|capacity|revenue|savings?|peak power|(solar|pv|battery) to (home|house|load|consumers)|[uvif](dc|ac|pv|grid)\\d*|p(dc|pv)\\d*|(directly consumed|consumed directly|direct (consumption|use))|co2|carbon|humidity|weather|degree|neighbou?rs?|similar|(last|previous|prior) year|same (period|month|day)|to date|[my]td|leaks?|efficient|eas d\\d|forecast|budget|allowance|baseline|target|goal|difference %|pcs|souscrite|pointe maximale',
    'temperat|prijs|preis|faktor|blind|reactie|brennwert|zustandszahl|calori|vorjahr|piekvermogen|eigenverbr|eigendeck|direkt ?verbr|zelfverbr|\\brest(netz|uberschuss)|ideell|gemeinschaft|spannung|spanning|frequen|irradia|theoreti|autark|ladezustand',
    STEMS.notUsage,
  ),
  multiplier: /^((meter|billing|ct) )?multiplier$|^meter constant$|^(wandler|zahler)faktor$|^multiplicateur$/,
  /** Says how a value was come by, and nothing about what it measures. */
  quality:
    /^(estimated?|actual|smart|customer|manual|measured|substituted?|reel(le)?|estimee?|mesuree?|geschat|gemeten|geschatzt|gemessen|abgelesen)( read(ing)?)?$/,
  average: terms('average|avg|mean|per day|per dag|pro tag|par jour|moyenne?', 'gemiddel|durchschnitt'),
  value: terms(
    'values?|amount|quantity|qty|volume|energy|energie|power|pac|puissance|valeur|state|sum|total|totaal|delta|flow',
    'wert\\b|waarde|menge|hoeveelheid|leistung|vermogen',
    STEMS.value,
  ),
  /** Said of a rate, where no unit shows it. */
  power: terms('power|wattage|puissance|pac|potencia|potenza|moc|teho|effekt|vykon', 'leistung|vermogen'),
  /** Said of a whole house, beside its circuits. */
  mains: terms('mains?|whole (house|home)'),
  /** Says nothing about what is measured, or which way. */
  plain: terms(
    'in|en|of|the|per|daily|hourly|monthly|day|hour|month|interval|profile|meter|metered|measured|read(ing)?|active?|act|electric(al|ity)?|sensor|k?whs?|mwh|k?w|min|\\d+',
    '\\S*(strom|stroom)\\S*',
  ),
  counter: terms(
    'meter (read(ing)?s?|value|index)|register (read(ing)?s?|value)|cumulative|cumul|cumulee?|odometer|lifetime|running total|index|stand(en)?|counter|eas (t|f\\d+)',
    '(meter|zahler|zaehler|teller|gas|water|wasser|strom|begin|eind|end|anfangs) ?stand|kumul|cumulatie',
    STEMS.counter,
  ),
  /** Said of amounts as often as of a register. */
  maybeCounter: terms('read(ing)?s?|register|state|sum|releve|(meter|compteur)(?! \\d)', 'ablesung|zahler(?! \\d)'),
  previous: terms(
    'previous|prior|prev|start(ing)?|begin(ning)?|opening|old|last|vorige?|alter?|debut|ancien|precedent',
    'beginstand|anfangs',
  ),
  total: terms('total|totaal|totale|totalt|eas t|sum|suma|summa|summe|som|celkem|razem|yhteensa', 'gesamt|合計|合计'),
  register: terms(
    'day|night|peak|offpeak|onpeak|midpeak|shoulder|(tier|rate|tariff?|tarief|t|zone) ?[1-6]|low|high|normal|normaal|dal|piek|laag|hoog|dag|nacht|tag|ht|nt|h[pc](j?[bwrhe]|s[bh])?|pleines?|creuses?|jour|nuit|weekend|controlled load|estimated|actual|(not yet|already) billed|unbilled|[12] 8 [1-9]|l[123]|phase [123abc]|eas f\\d+|(?:levering|verbruik|tarief|tariff?) ii?',
    '(hoch|nieder|dal|normaal|dag|nacht)(tarie?f|strom|verbr)|ersatzwert',
  ),
  supplyPoint: terms(
    'ean|mprn|mpan|esi ?id|nmi|icp|prm|pdl|pce|pod|usage point|service point|malo|entity id|statistic id',
    'zahlpunkt|zaehlpunkt|lokation|eancode',
  ),
  meter: terms(
    'meter|serial|compteur|device|sensor|circuit|zahler|zaehler',
    'zahlernummer|zaehlernummer|meternummer|serienummer|seriennummer',
  ),
  account: terms(
    'account( (number|no|id|num))?$|service (agreement|id)|premises?|location|site|contract',
    'klantnummer|kundennummer|vertragskonto',
  ),
  personal: terms('name|address|customer|holder|location|city|naam|adres|adresse|nom|kunde|disclaimer', 'anschrift'),
  kind: terms(
    'type|typ|direction|flow|channel|commodity|fuel|service|resource|medium|product|metric|category|obis|richting|richtung|sens|grandeur|sparte|soort|art|kanal|kanaal',
    'kennzahl|energiesoort|energieart',
  ),
  tariffPeriod: terms(
    'register|registre|tariff?|tarief|tou|time of use|rate|tier|period|bucket|band|poste|cadran',
    'telwerk|zahlwerk',
  ),
  remark: terms(
    'notes?|comments?|remarks?|status|statut|quality|qualite|estimated?|flag|validation|description|omschrijving',
    'opmerking|bemerkung|status|qualitat|kommentar|commentaire|notiz|beschreibung',
  ),
} as const;

/** `usage` is what comes in, unless the file has that apart. `generation` may be solar or what is fed in. */
export type Direction =
  | ('import' | 'export' | 'net' | 'usage' | 'generation' | 'solar' | 'charge' | 'discharge')
  /** One circuit or appliance. */
  | 'device'
  /** What a grid operator says of the energy fed in, and a supplier of the energy that it sells. */
  | 'delivery';

/** The first that matches counts. */
const DIRECTIONS: [Direction, RegExp][] = [
  ['device', terms('device consumption|circuit|sub ?meter')],
  ['net', /bilansow|netotet/],
  [
    'discharge',
    terms(
      'battery (out|discharged?)|discharg(ed?|ing)|(from|aus|uit) (the |der )?(batter\\w+|powerwall)',
      'entlad|ontlad|(batterie|speicher|akku) ?entnahme',
      STEMS.discharge,
    ),
  ],
  [
    'charge',
    terms(
      'battery (in|charg(ed?|ing))|(to|in|naar) (the |die )?(batter\\w+|powerwall)|^charged?( energy)? k?wh$',
      '(batterie|speicher|akku) ?(be)?lad',
      STEMS.charge,
    ),
  ],
  // Its positive values are what it gives.
  ['discharge', /^(battery|powerwall|batterie)( power| energy)?( k?wh?)?$/],
  [
    'export',
    terms(
      '(to|into) (the )?(grid|utility|network)|from (the )?customer|by (the )?utility received|aan het net|ins netz',
    ),
  ],
  ['import', terms('from (the )?(grid|utility|network)|to (the )?customer|van het net|aus dem netz')],
  [
    'export',
    terms(
      'export(s|ed)?|received|rec|rcvd|return(ed)?|feed ?in|fed in|surplus|excess|outflow|reverse|rev|ret|grid.* (out|feed)|as kwh|sold|sent|2 (8|9|29) \\d|b[1-4]|a minus|^ae$',
      'inject|terug|einspeis|eingespeist|ruckspeis|rucklief|uberschuss|invoeding',
      STEMS.export,
    ),
  ],
  ['export', /^((kwh|energy|grid) )?(out|uit)( kwh)?$/],
  ['import', /^((kwh|energy|grid) )?in$|^(grid )?in kwh$/],
  ['import', /^(netz|reseau|red|rete)( k?wh?)?$/],
  ['net', terms('net(?! (?:afname|levering))|netto|nette|saldo')],
  [
    'import',
    terms(
      'import(s|ed)?|delivered|del|offtake|inflow|forward|fwd|purchas(ed?|ing)|bought|supplied|grid( consumption)?|1 (8|9|29) \\d|e[1-4]|a plus|^ai$|eas (t|f\\d+)',
      'afname|afgenomen|levering|geleverd|bezug|bezogen|entnahme|soutir|prelev',
      STEMS.import,
    ),
  ],
  ['solar', terms('solar|pv|produced|yield|zon|solaire', 'zonne|opwek|opgewekt|photovolta|ertrag|erzeug', STEMS.solar)],
  ['generation', terms('generation|generated|production|productie|produite|wh out', STEMS.generation)],
  ['delivery', terms('abgabe', '\\blieferung|dodavk')],
  [
    'usage',
    terms(
      'used?|conso|load|mains|^(home|house|household)(?= k?wh?$|$)',
      'usage|consum|consomm|verbruik|verbrauch',
      STEMS.usage,
    ),
  ],
  ['solar', /\b(inv\d+|eac)\b|(inverter|wechselrichter|omvormer|onduleur|inversor) (?!id|no|nr|status)/],
];

const MEDIA: [Medium, RegExp][] = [
  ['electricity', terms('elec|elek|power|e', 'electri|elektri|stroom|strom')],
  ['gas', terms('gaz|pce|therms?|smc', '\\bgas(?!t)|aardgas|erdgas', STEMS.gas)],
  ['water', terms('eau|irrigation', '\\bwater|drinkwater|wasser', STEMS.water)],
  [
    'heat',
    terms('district heat(ing)?|heat(?! pump)|chaleur', 'warmte(?!pomp)|warme(?!pump)|fj[ae]rr?n?varme|kaukolam'),
  ],
];

/** Orders the names of a meter, the most lasting first; -1 for a header that is none. */
export function identityRank({ words }: { words: string }): number {
  return [WORDS.supplyPoint, WORDS.meter, WORDS.account].findIndex((pattern) => pattern.test(words));
}

export function directionOf(words: string): Direction | undefined {
  return DIRECTIONS.find(([, pattern]) => pattern.test(words))?.[0];
}

/** Company names say nothing about the meter. */
export function mediaIn(words: string): Medium[] {
  const text = words.replace(/british gas|gas (and )?electric|water (and )?power|water heater|\be\b(?!$)/g, '');
  return MEDIA.filter(([, pattern]) => pattern.test(text)).map(([medium]) => medium);
}

export function mediumOf(words: string): Medium | undefined {
  const media = mediaIn(words);
  return media.length === 1 ? media[0] : undefined;
}

/** The direction that a title gives. "Export" in one is nearly always about the file, not the energy. */
export function directionInTitle(title: string): Direction | undefined {
  const words = wordsOf(title);
  const isAboutEnergy = /^((grid|energy|electricity) export(ed)?|export(ed)? (energy|kwh))( kwh)?$/.test(words);
  if (isAboutEnergy) return 'export';
  const rest = words.replace(/\b(export(s|ed)?|import(s|ed)?|generated|sent|net|rec|del|b1|e1)\b/g, '');
  const found = new Set(DIRECTIONS.filter(([, pattern]) => pattern.test(rest)).map(([direction]) => direction));
  return found.has('usage') || found.has('import') || found.has('device') ? undefined : [...found][0];
}
