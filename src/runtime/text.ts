/**
 * Decodes text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark.
 * Undefined for anything else, because a legacy code page cannot be told from its bytes.
 */
export function decodeUnicode(bytes: Uint8Array): string | undefined {
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  try {
    return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8', { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
