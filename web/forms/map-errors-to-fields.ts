import { capitalizeFirstLetter } from '../text.ts';

const FIELD_PREFIX_PATTERN = String.raw`[\w.-]+(?:, [\w.-]+)*: `;
const FIELD_ERROR_SEPARATOR = new RegExp(`; (?=${FIELD_PREFIX_PATTERN})`);
const FIELD_ERROR_PATTERN = new RegExp(`^(${FIELD_PREFIX_PATTERN})(.*)$`, 's');

/** Returns the part of `names` below `field`: an object key, or an array index formatted as a one-based "entry N". */
function formatSubPath(field: string, names: string) {
  const part = names.split(`${field}.`)[1] ?? '';
  return part.replace(/^\d+(?=: )/, (index) => `entry ${Number(index) + 1}`);
}

/**
 * Splits an error `detail`, such as "url: required; shops.0: not a shop", into `errors` keyed by the names in
 * `fields`. Errors that match no field are returned in `rest`.
 */
export function mapErrorsToFields(detail: string, fields: string[]) {
  const errors: Record<string, string> = {};
  const rest: string[] = [];
  for (const fieldError of detail.split(FIELD_ERROR_SEPARATOR)) {
    const [, names = '', cause = ''] = FIELD_ERROR_PATTERN.exec(fieldError) ?? [];
    const paths = names.slice(0, -2).split(', ');
    const field = fields.find((name) => paths.some((path) => `.${path}.`.includes(`.${name}.`)));
    if (field) errors[field] ??= capitalizeFirstLetter(formatSubPath(field, names) + cause);
    else rest.push(fieldError);
  }
  return { errors, rest: rest.join('; ') };
}
