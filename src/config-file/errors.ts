import { InputError } from '../platform/errors.ts';

export interface Issue {
  line: number;
  /** Contains no secret, and therefore no source text. */
  message: string;
}

/** Every error that was found in a configuration file, in the order of their lines. */
export class ConfigFileError extends InputError {
  readonly issues: Issue[];

  constructor(issues: Issue[]) {
    const uniqueIssues = new Map(issues.map((issue) => [`line ${issue.line}: ${issue.message}`, issue]));
    const sortedIssues = [...uniqueIssues].sort(([, first], [, second]) => first.line - second.line);
    super(sortedIssues.map(([text]) => text).join('\n'));
    this.issues = sortedIssues.map(([, issue]) => issue);
  }
}
