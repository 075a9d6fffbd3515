import type { Environment } from '../../platform/config/merge-settings.ts';

// `${{` is not a reference, so that a template can have a dollar sign before a `{{path}}` placeholder.
const REFERENCE = /\$\$\{|\$\{(?!\{)(?:([A-Za-z_]\w*)\})?/g;

interface Interpolation {
  text: string;
  /** The inserted values, which are treated as secrets. */
  values: string[];
  errors: string[];
}

/** Replaces each `${NAME}` in `source` with the variable's value, and each `$${` with `${`. */
export function interpolateVariables(source: string, environment: Environment): Interpolation {
  const values: string[] = [];
  const errors: string[] = [];
  const text = source.replace(REFERENCE, (match, name: string | undefined) => {
    if (match === '$${') return '${';
    const value = name !== undefined && Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (name === undefined) errors.push('expected a variable such as ${NAME}, or $${ for a literal ${');
    else if (value?.trim()) values.push(value.trim());
    else errors.push(`the environment variable ${name} is ${value === undefined ? 'not set' : 'empty'}`);
    return value ?? '';
  });
  return { text, values, errors };
}

export const escapeVariables = (text: string): string => text.replaceAll('${', () => '$${');
