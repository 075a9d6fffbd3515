import type { z } from 'zod';
import { InputError } from './errors.ts';

const MAX_ISSUES = 10;
const MAX_PATH_LENGTH = 60;

export function describeIssue(issue: z.core.$ZodIssue): string {
  const formatPath = (path: PropertyKey[]): string => path.map(String).join('.').slice(0, MAX_PATH_LENGTH);
  if (issue.code === 'unrecognized_keys') {
    const names = issue.keys.slice(0, MAX_ISSUES).map((key) => formatPath([...issue.path, key]));
    return `${names.join(', ')}: unknown field`;
  }
  const message = issue.message.endsWith('received undefined') ? 'required' : issue.message;
  return issue.path.length > 0 ? `${formatPath(issue.path)}: ${message}` : message;
}

/** Formats `error` as one line with the path and message of each issue, without input values. */
export function describeIssues(error: z.ZodError): string {
  return error.issues.slice(0, MAX_ISSUES).map(describeIssue).join('; ');
}

export function parseInput<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value);
  if (!result.success) throw new InputError(describeIssues(result.error));
  return result.data;
}

/** Parses `text` as JSON and validates it with `schema`. Returns undefined if either step fails. */
export function tryParseJson<Value>(schema: z.ZodType<Value>, text: string): Value | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
