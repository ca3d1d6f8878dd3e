import type { FormField } from './form.ts';

/** A copy of options in which each text has been replaced. */
function mapTexts(
  value: unknown,
  { fields = [], ...facts }: Pick<FormField, 'fields' | 'privacy' | 'isAddress'>,
  replace: (text: string, facts: Pick<FormField, 'privacy' | 'isAddress'>) => unknown,
): unknown {
  if (typeof value === 'string') return replace(value, facts);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, { fields }, replace));
  if (!value || typeof value !== 'object') return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key,
      mapTexts(item, fields.find(({ name }) => name === key) ?? {}, replace),
    ]),
  );
}

export const HIDDEN = '[hidden]';

/** A step of a URL's path that may be a key. Concealing ordinary ones, such as `status`, would garble the log. */
const KEY_LIKE = /^(.{16,}|(?=.*\d).{6,})$/;

/** Every secret in the options, or in one entry of a list, for the logger to conceal. */
export function secretsIn(options: object, fields?: FormField[]): string[] {
  const secrets: string[] = [];
  mapTexts(options, { fields }, (text, { privacy }) => {
    if (privacy === 'secret') secrets.push(text);
    const url = urlIn(text);
    // Devices take their keys in the path, or in the query under any name.
    if (url) secrets.push(url.password, url.search, ...url.pathname.split('/').filter((step) => KEY_LIKE.test(step)));
  });
  return secrets.filter(Boolean);
}

/** The options, or one entry of a list, in a form that may be shown to a stranger. */
export function withoutSecrets(options: object, fields?: FormField[]): unknown {
  return mapTexts(options, { fields }, (text, { privacy, isAddress }) => {
    const url = urlIn(text);
    if (privacy === 'secret' || (privacy && !url)) return HIDDEN;
    if (!url || !mayHoldKey(url)) return text;
    return `${url.protocol}//${url.host}${isAddress && url.pathname.length > 1 ? `/${HIDDEN}` : url.pathname}`;
  });
}

/** A URL as its owner is shown it again: `[hidden]` stands for all that may hold a key. Any other text is unchanged. */
export function maskedUrl(text: string): string {
  const url = urlIn(text);
  return url && mayHoldKey(url) ? `${url.protocol}//${url.host}/${HIDDEN}` : text;
}

function urlIn(text: string): URL | undefined {
  return URL.canParse(text) && new URL(text).host ? new URL(text) : undefined;
}

/** Some services take a token in the place of the user name. */
function mayHoldKey({ username, password, pathname, search, hash }: URL): boolean {
  return Boolean(username || password || search || hash) || pathname.length > 1;
}
