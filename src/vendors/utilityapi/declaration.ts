import { z } from 'zod';
import { choice, matching, number, sourceId, timeZone, token, url, WEB } from '../../options/fields.ts';
import type { EntryOf } from '../../options/lists.ts';
import type { SourceType } from '../../sources/kit/source-type.ts';
import type { Costs } from '../../tariffs/costs.ts';

const schema = z.strictObject({
  id: sourceId().optional(),
  token: token(),
  version: choice(['v2', 'v1']).default('v2'),
  meters: matching(/^[\w-]+(\s*,\s*[\w-]+)*$/, 'expected meter uids with commas between them').optional(),
  timezone: timeZone().optional(),
  base_url: url(WEB).default('https://utilityapi.com'),
  interval: number(60, 86_400).default(3600),
});
export type AccountOptions = EntryOf<typeof schema>;

const account: SourceType<z.output<typeof schema>, { costs: Costs }> = {
  type: 'utilityapi',
  title: 'UtilityAPI',
  key: 'utilityapi_accounts',
  defaultId: 'utilityapi',
  schema,
  page: 'source-utilityapi.md',
  load: () => import('./source.ts'),
  label: [
    'UtilityAPI accounts | Reads what UtilityAPI has collected, and never starts a paid collection.',
    'UtilityAPI-accounts | Leest wat UtilityAPI heeft verzameld en start nooit een betaalde opvraging.',
    'UtilityAPI-Konten | Liest, was UtilityAPI gesammelt hat, und startet nie einen kostenpflichtigen Abruf.',
    "Comptes UtilityAPI | Lit ce qu'UtilityAPI a collecté, sans jamais lancer de collecte payante.",
  ],
  fieldLabels: {
    version: ['API version', 'API-versie', 'API-Version', "Version de l'API"],
    meters: [
      'Meters | Their uids, with commas between them. Leave empty for all.',
      "Meters | Hun uid's, gescheiden door komma's. Laat leeg voor alle.",
      'Zähler | Ihre UIDs, durch Kommas getrennt. Leer lassen für alle.',
      'Compteurs | Leurs uid, séparés par des virgules. Laissez vide pour tous.',
    ],
    timezone: [
      "Time zone | Leave empty to use the home's.",
      'Tijdzone | Laat leeg voor die van de woning.',
      'Zeitzone | Leer lassen für die des Zuhauses.',
      'Fuseau horaire | Laissez vide pour celui du logement.',
    ],
  },
};

export const sources = [account];
