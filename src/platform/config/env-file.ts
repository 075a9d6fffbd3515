/** One `NAME=value` entry of a `.env` file. `diagnostics` never include the value, which may be a secret. */
export interface EnvEntry {
  line: number;
  /** Empty for a line that does not start with a name. */
  name: string;
  /** The value without quotes, before variable expansion. */
  rawValue: string;
  /** Undefined if parsing failed; `diagnostics` then contains the reason. */
  value: string | undefined;
  /** Parse errors, and warnings about ambiguous syntax. */
  diagnostics: string[];
}

type ParsedEnvValue = Pick<EnvEntry, 'rawValue' | 'value' | 'diagnostics'>;
type Lookup = (name: string) => string | undefined;

// Matches the assignment syntax of POSIX shells, cmd.exe, PowerShell and YAML.
const ASSIGNMENT = /^\s*(?:(?:export|set)\s+|\$env:)?([a-z_][\w.-]*)?(\s*=|:(?=\s|$))?(.*)$/is;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
const AFTER_QUOTE = String.raw`(?:[^\S\n]*(?:#[^\n]*)?)(?=\n|$)`;
const QUOTED = [
  // A Windows path may end in a backslash, so an escaped quote never continues a value onto the next line.
  String.raw`"((?:\\"|[^"\n])*|[^"]*)"`,
  `'([^']*)'`,
  '`([^`]*)`',
  String.raw`[“„«]([^\n]*?)[”“»"]`,
  String.raw`[‘‚]([^\n]*?)[’‘']`,
].map((pattern) => new RegExp(`^${pattern}${AFTER_QUOTE}`));
const OPENS_QUOTE = /^["'`“”„«‘’‚]/;
const VARIABLE = /\\\$|\$\{(\w+)(?::?-([^}]*))?\}|\$([A-Z][A-Z\d_]+)\b|^%([A-Z_]{3,})%/g;

const UNQUOTED_VALUE_WARNINGS: [RegExp, string][] = [
  [/#/, 'has a # that is read as part of the value. Quote the value, or put a space before a comment'],
  [/^=/, 'has a second = that is read as part of the value. Remove it, or quote the value'],
  [/\s(;|\/\/)/, 'has a ; or // that is read as part of the value. A comment starts with #'],
  [
    /[;"'”’\\]$/,
    'ends in a semicolon, quote or backslash that is read as part of the value. Remove it, or quote the value',
  ],
];

const createInvalidValue = (cause: string): ParsedEnvValue => ({
  rawValue: '',
  value: undefined,
  diagnostics: [cause],
});

function expandVariables(rawValue: string, lookup: Lookup): ParsedEnvValue {
  if (/\$\(.+\)/.test(rawValue))
    return createInvalidValue(
      'contains a command substitution, which is not executed. Paste its output, or use single quotes',
    );
  const unset = new Set<'braced' | 'bare'>();
  const value = rawValue.replace(VARIABLE, (match, ...groups: (string | undefined)[]) => {
    const [braced, fallback, bare, windows] = groups;
    const name = braced ?? bare ?? windows;
    if (name === undefined) return '$';
    const resolved = fallback === undefined ? lookup(name) : lookup(name) || fallback;
    if (resolved === undefined) unset.add(braced ? 'braced' : 'bare');
    return resolved ?? match;
  });
  if (unset.has('braced'))
    return createInvalidValue(
      'references a variable that is not set. Set it on an earlier line, or use single quotes',
    );
  // A bare `$NAME` is only a warning, because a password may contain a dollar sign.
  const unsetVariableWarning =
    'appears to reference a variable that is not set, and is read literally. If that is intended, use single quotes';
  return { rawValue, value, diagnostics: unset.has('bare') ? [unsetVariableWarning] : [] };
}

function parseUnquotedValue(text: string, lookup: Lookup): ParsedEnvValue {
  const rawValue = text.replace(/\s#.*/s, '').trim();
  const { value, diagnostics } = expandVariables(rawValue, lookup);
  if (!rawValue && /^\s+#\S+\s*$/.test(text))
    diagnostics.push('is read as empty, followed by a comment. Quote a value that starts with #');
  const ambiguityWarnings = UNQUOTED_VALUE_WARNINGS.flatMap(([pattern, diagnostic]) =>
    pattern.test(rawValue) ? diagnostic : [],
  );
  return { rawValue, value, diagnostics: [...diagnostics, ...ambiguityWarnings] };
}

function parseQuotedValue(quote: string, quotedText: string, lookup: Lookup): ParsedEnvValue {
  if (quote === '"') return expandVariables(quotedText.replaceAll('\\"', '"'), lookup);
  const diagnostics = quote === '`' ? ['is in backticks, which are read as quotes. No command is run'] : [];
  return { rawValue: quotedText, value: quotedText, diagnostics };
}

/**
 * Returns an entry for each line that is not blank or a comment. Variables resolve from `processEnv` or earlier
 * lines.
 */
export function parseEnvFile(text: string, processEnv: Record<string, string | undefined>): EnvEntry[] {
  const lines = text.replace(/\p{Cf}/gu, '').split(/\r\n|[\n\r\u0085\u2028\u2029]/);
  const entries: EnvEntry[] = [];
  const lookup: Lookup = (name) =>
    processEnv[name] ?? entries.findLast((entry) => entry.name === name)?.value;

  for (let index = 0; index < lines.length; index++) {
    const content = lines[index] ?? '';
    if (BLANK_OR_COMMENT.test(content)) continue;
    const [, name = '', separator, rest = ''] = ASSIGNMENT.exec(content) ?? [];
    const location = { line: index + 1, name };
    const start = rest.trimStart();
    if (!name || !separator)
      entries.push({ ...location, ...createInvalidValue('does not match the format NAME=value') });
    else if (!OPENS_QUOTE.test(start)) entries.push({ ...location, ...parseUnquotedValue(rest, lookup) });
    else {
      const remainder = [start, ...lines.slice(index + 1)].join('\n');
      const quotedText = QUOTED.map((pattern) => pattern.exec(remainder)?.[1]).find(
        (found) => found !== undefined,
      );
      const parsedValue =
        quotedText === undefined
          ? createInvalidValue('has an unclosed quotation mark, or text after the closing quotation mark')
          : parseQuotedValue(start.charAt(0), quotedText, lookup);
      entries.push({ ...location, ...parsedValue });
      index += quotedText?.match(/\n/g)?.length ?? 0;
    }
  }
  return entries;
}
