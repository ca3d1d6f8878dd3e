import type { FormField } from './form.ts';

/** A copy of options in which each text has been replaced. */
function mapTexts(
  value: unknown,
  { fields = [], privacy }: Pick<FormField, 'fields' | 'privacy'>,
  replace: (text: string, privacy: FormField['privacy']) => unknown,
): unknown {
  if (typeof value === 'string') return replace(value, privacy);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, { fields }, replace));
  if (!value || typeof value !== 'object') return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key,
      mapTexts(item, fields.find(({ name }) => name === key) ?? {}, replace),
    ]),
  );
}

/** Every secret in the options, or in one entry of a list, for the logger to conceal. */
export function secretsIn(options: object, fields?: FormField[]): string[] {
  const secrets: string[] = [];
  mapTexts(options, { fields }, (text, privacy) => {
    if (privacy === 'secret') secrets.push(text);
    // Devices take their keys in the query, under any name.
    else if (URL.canParse(text)) secrets.push(new URL(text).password, new URL(text).search);
  });
  return secrets.filter(Boolean);
}

/** The options, or one entry of a list, in a form that may be shown to a stranger. */
export function withoutSecrets(options: object, fields?: FormField[]): unknown {
  return mapTexts(options, { fields }, (text, privacy) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (privacy) return privacy === 'private' && url?.host ? `${url.origin}/[hidden]` : '[hidden]';
    // Some services take a token in the place of the user name.
    return url?.username || url?.password || url?.search
      ? Object.assign(url, { username: '', password: '', search: '' }).href
      : text;
  });
}
