import { InputError } from './errors.ts';

const MAX_LISTED_MATCHES = 10;

export interface NameMatch {
  /** True if the input equals the full name, ignoring case; false for a partial match. */
  isExact: boolean;
  /** The display text that distinguishes this match, including its unique identifier. */
  label: string;
}

export interface MatchOptions {
  /** Rejects partial matches. For irreversible actions that have no confirmation prompt. */
  exactOnly?: boolean;
}

/**
 * Returns the single match, preferring exact matches, or undefined if there is none. Throws `InputError` if
 * ambiguous.
 */
export function selectUniqueMatch<Match extends NameMatch>(
  field: string,
  matches: Match[],
  { exactOnly }: MatchOptions,
): Match | undefined {
  const exactMatches = matches.filter(({ isExact }) => isExact);
  const candidates = exactMatches.length > 0 ? exactMatches : matches;
  const labels = candidates.slice(0, MAX_LISTED_MATCHES).map(({ label }) => label);
  const [firstMatch, secondMatch] = candidates;
  if (secondMatch) {
    const suffix = candidates.length > MAX_LISTED_MATCHES ? ' and more' : '';
    throw new InputError(
      `${field}: several match (ambiguous name); specify one of ${labels.join(', ')}${suffix}`,
    );
  }
  if (firstMatch && exactOnly && !firstMatch.isExact)
    throw new InputError(
      `${field}: a partial name is not accepted; expected an exact name. Did you mean ${firstMatch.label}?`,
    );
  return firstMatch;
}

/**
 * Returns the edit distance between `a` and `b`, counting insertions, deletions, substitutions and transpositions.
 */
function computeEditDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const getDistance = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const substitutionCost = getDistance(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const transpositionCost =
        a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? getDistance(i - 2, j - 2) + 1 : Infinity;
      row.push(
        Math.min(getDistance(i - 1, j) + 1, getDistance(i, j - 1) + 1, substitutionCost, transpositionCost),
      );
    }
  }
  return getDistance(a.length, b.length);
}

/** Returns the name with the smallest edit distance to `input`, or undefined if none is within `maxDistance`. */
export function findNearestName(
  input: string,
  names: readonly string[],
  maxDistance: number,
): string | undefined {
  return names
    .filter((name) => Math.abs(name.length - input.length) <= maxDistance)
    .map((name) => ({ name, distance: computeEditDistance(input, name) }))
    .filter(({ distance }) => distance <= maxDistance)
    .sort((a, b) => a.distance - b.distance)[0]?.name;
}
