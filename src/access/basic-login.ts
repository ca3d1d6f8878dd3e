export interface BasicLogin {
  username: string;
  password: string;
}

/** The credentials in an `Authorization: Basic` header. */
export function basicLogin(authorization = ''): BasicLogin | undefined {
  const encoded = /^basic +(\S+)$/i.exec(authorization.trim())?.[1];
  const match = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded ?? '', 'base64').toString());
  return match ? { username: match[1], password: match[2] } : undefined;
}
