export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface Logger extends Record<LogLevel, (message: string) => void> {
  /** Registers a secret. From now on it is hidden wherever it turns up, such as in a server's error message. */
  conceal(secret: string | undefined): void;
  /** The text without any concealed secret, for messages that are shown elsewhere too. */
  scrub(text: string): string;
  /** The newest lines, for a bug report. */
  recent(): string[];
}

/** Blanking anything shorter would garble ordinary words. */
const SHORTEST_SECRET = 4;
const LINES_KEPT = 200;

/** Writes one plain line an entry, since people read this log in Home Assistant's add-on page. */
export function createLogger(level: LogLevel, write: (line: string) => void): Logger {
  const lines: string[] = [];
  const secrets = new Set<string>();
  const scrub = (text: string): string =>
    [...secrets].reduce((rest, secret) => rest.replaceAll(secret, '[hidden]'), text);
  const writer = (severity: LogLevel): ((message: string) => void) => {
    if (LOG_LEVELS.indexOf(severity) < LOG_LEVELS.indexOf(level)) return () => {};
    return (message) => {
      // Remove control characters, so that text from users and servers cannot forge a log line or send escape
      // sequences.
      const text = scrub(message).replace(/\p{Cc}+/gu, ' ');
      const line = `${new Date().toISOString().slice(0, 19)}Z ${severity.toUpperCase().padEnd(5)} ${text}`;
      if (lines.push(line) > LINES_KEPT) lines.shift();
      write(`${line}\n`);
    };
  };
  return {
    debug: writer('debug'),
    info: writer('info'),
    warn: writer('warn'),
    error: writer('error'),
    scrub,
    recent: () => lines.map(scrub),
    conceal(secret) {
      if (!secret || secret.length < SHORTEST_SECRET) return;
      for (const form of [secret, encodeURIComponent(secret.toWellFormed()), JSON.stringify(secret).slice(1, -1)])
        secrets.add(form);
    },
  };
}
