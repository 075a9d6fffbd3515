import { InvalidArgumentError } from 'commander';
import { parseDurationSeconds } from '../../schedule/parse-duration.ts';

// These parsers only convert types. The API's schemas validate the values.

export function parseNumber(text: string): number {
  if (!/^-?\d+(\.\d+)?$/.test(text.trim())) throw new InvalidArgumentError('Expected a number.');
  return Number(text);
}

export function parseSeconds(text: string): number {
  const durationSeconds = /^-?\d+$/.test(text.trim()) ? Number(text) : parseDurationSeconds(text);
  if (durationSeconds === undefined)
    throw new InvalidArgumentError('Expected seconds, or a duration such as "30 min".');
  return durationSeconds;
}

export const collectValues = (text: string, previousValues: string[] = []): string[] => [
  ...previousValues,
  text,
];

export const parseList = (text: string, previousValues: string[] = []): string[] => [
  ...previousValues,
  ...text.split(',').flatMap((item) => item.trim() || []),
];

export const parseNumberList = (text: string, previousValues: number[] = []): number[] => [
  ...previousValues,
  ...parseList(text).map(parseNumber),
];

export const formatExamples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
