const MIN_ENTROPY_BITS = 64;
const COMMON_PATTERN_BITS = 4;
const WORD_LETTER_BITS = 2;

const COMMON_WORD = /passw(?:or)?d|change.?me|tidemark|shopify|example|default|secret|admin|token/gi;
const CHARACTER_SEQUENCES = [
  '01234567890',
  'abcdefghijklmnopqrstuvwxyz',
  'qwertyuiop',
  'asdfghjkl',
  'zxcvbnm',
];
const SEQUENCE_PATTERN = new RegExp(
  CHARACTER_SEQUENCES.flatMap((sequence) =>
    Array.from(
      { length: sequence.length - 3 },
      (_, start) => `${sequence.slice(start, start + 4)}[${sequence}]*`,
    ),
  ).join('|'),
  'gi',
);

function estimateEntropyBits(part: string): number {
  if (/^\d/.test(part)) return part.length * Math.log2(10);
  if (!/^[a-z]/i.test(part)) return part.length;
  const isWord = part.length >= 4 && (part.match(/[aeiouy]/gi)?.length ?? 0) >= part.length / 4;
  return part.length * (isWord ? WORD_LETTER_BITS : Math.log2(26));
}

/**
 * Returns whether the estimated entropy of `token` is below `MIN_ENTROPY_BITS`. Underestimates human-chosen tokens.
 */
export function isWeakToken(token: string): boolean {
  const parts = token
    .replace(/(.{1,32}?)\1{2,}|(.{4,32}?)\2/g, '$1$2')
    .replace(COMMON_WORD, ' ')
    .replace(SEQUENCE_PATTERN, ' ')
    .match(/[A-Z]?[a-z]+|[A-Z]+|\d+|./g);
  const bits = (parts ?? []).map((part) => (part === ' ' ? COMMON_PATTERN_BITS : estimateEntropyBits(part)));
  return bits.reduce((sum, partBits) => sum + partBits, 0) < MIN_ENTROPY_BITS;
}

export const WEAK_TOKEN_WARNING = {
  message:
    'The admin token is weak (easy to guess), and it grants read access to the buyer data of every shop.',
  fix: 'Set TIDEMARK_ADMIN_TOKEN to the output of `openssl rand -hex 24`.',
};
