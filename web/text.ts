export const capitalizeFirstLetter = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);

/** Converts `values` to select or checkbox options, using each capitalized value as its label. */
export const toSelectOptions = (values: readonly string[]) =>
  values.map((value) => ({ value, label: capitalizeFirstLetter(value) }));

export const formatShortDomain = (domain: string) => domain.replace(/\.myshopify\.com$/, '');

export function describeShops(shops: string[] | null) {
  if (!shops) return 'All shops';
  if (shops.length === 0) return 'No shop yet';
  const domainList = shops.slice(0, 3).map(formatShortDomain).join(', ');
  return shops.length > 3 ? `${domainList} and ${shops.length - 3} more` : domainList;
}

export const formatCount = (count: number) => count.toLocaleString('en');

export const formatCountWithNoun = (count: number, singular: string, plural = `${singular}s`) =>
  `${formatCount(count)} ${count === 1 ? singular : plural}`;

/** Formats `seconds` in a single unit (seconds, minutes, hours or days), selected by magnitude. */
export function formatSeconds(seconds: number) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86_400)} days`;
}

export const formatMilliseconds = (ms: number) => (ms < 1000 ? `${ms} ms` : formatSeconds(ms / 1000));
