const SECRET_KEY = /password|secret|token|key$|webhook_url/;
/** Not worth hiding in the owner's own log, but not for a public bug report. */
const PRIVATE_KEY = /username|client_id/;

/** The parts of a URL that may be a credential. Devices take their keys in the query, under any name. */
function secretsInUrl(text: string): string[] {
  if (!URL.canParse(text)) return [];
  const { password, search } = new URL(text);
  return [password, search].filter(Boolean);
}

/** Every secret in the options, for the logger to conceal. */
export function secretsIn(value: unknown, key = ''): string[] {
  if (typeof value === 'string') return SECRET_KEY.test(key) ? [value] : secretsInUrl(value);
  return value && typeof value === 'object'
    ? Object.entries(value).flatMap(([name, item]) => secretsIn(item, name))
    : [];
}

/** The options in a form that may be shown to a stranger. */
export function withoutSecrets(value: unknown, key = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutSecrets(item, key));
  if (value && typeof value === 'object')
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, withoutSecrets(item, name)]));
  if (typeof value !== 'string') return value;
  if (SECRET_KEY.test(key) || PRIVATE_KEY.test(key)) return '[hidden]';
  // Some services take a token in the place of the user name.
  return secretsInUrl(value).length > 0 || (URL.canParse(value) && new URL(value).username)
    ? Object.assign(new URL(value), { username: '', password: '', search: '' }).href
    : value;
}
