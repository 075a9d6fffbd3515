import { z } from 'zod';

/** IANA names without an area. Intl also accepts non-IANA names such as BST, which it resolves to Bangladesh. */
const NAMES_WITHOUT_AREA =
  `CET CST6CDT Cuba EET EST EST5EDT Egypt Eire GB GB-Eire GMT GMT+0 GMT-0 GMT0 Greenwich HST
  Hongkong Iceland Iran Israel Jamaica Japan Kwajalein Libya MET MST MST7MDT NZ NZ-CHAT Navajo PRC PST8PDT
  Poland Portugal ROC ROK Singapore Turkey UCT UTC Universal W-SU WET Zulu`.split(/\s+/);

/** Segments of IANA aliases that are not in title case. */
const IRREGULAR_SEGMENTS =
  'ACT BajaNorte BajaSur ComodRivadavia DeNoronha EasterIsland Knox_IN LHI NSW US'.split(' ');

const CANONICAL_CASING = new Map(
  [...NAMES_WITHOUT_AREA, ...IRREGULAR_SEGMENTS].map((part) => [part.toLowerCase(), part]),
);

/** Validates an IANA time zone name and normalizes its case and whitespace. Aliases are not resolved. */
export const timeZoneSchema = z
  .string()
  .overwrite((text) => toIanaName(text) ?? text)
  .refine((text) => toIanaName(text) !== undefined, {
    error: 'unknown time zone; expected an IANA name such as Europe/Berlin, not an offset or abbreviation',
  });

function toIanaName(text: string): string | undefined {
  if (text.length > 100) return undefined;
  const parts = text.replace(/\p{Cf}/gu, '').split('/');
  const name = parts.map((part) => part.trim().replace(/\s+/g, '_').toLowerCase()).join('/');
  const canonical = getCanonicalName(name);
  if (canonical === undefined || name.startsWith('systemv/')) return undefined;
  if (parts.length === 1) return CANONICAL_CASING.get(name);
  if (canonical.toLowerCase() === name) return canonical;
  // Intl resolves Asia/Kolkata to Asia/Calcutta, and has no API for the canonical casing of an alias.
  return name.replace(/[^/]+/g, (part) => CANONICAL_CASING.get(part) ?? capitalizeWords(part));
}

// Cached because `Intl.DateTimeFormat` is slow to construct and an import validates every row. Only valid zones are
// cached.
const canonicalNames = new Map<string, string>();

function getCanonicalName(name: string): string | undefined {
  if (!/^[a-z][\w/+-]*$/.test(name)) return undefined;
  try {
    const canonical =
      canonicalNames.get(name) ??
      new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
    canonicalNames.set(name, canonical);
    return canonical;
  } catch {
    return undefined;
  }
}

function capitalizeWords(words: string): string {
  return words.replace(/(?<![a-z])[a-z]/g, (letter) => letter.toUpperCase());
}
