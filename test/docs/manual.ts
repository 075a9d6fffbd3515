import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const PAGES = globSync(['README.md', 'CHANGELOG.md', 'docs/**/*.md'], { cwd: ROOT });

const BLOCK = /^ *```(\w*)\n([^]*?)^ *```/gm;

export const readProjectFile = (path) => readFileSync(join(ROOT, path), 'utf8');
export const stripCodeBlocks = (text) => text.replace(BLOCK, '');

export const extractCodeBlocks = (text, language) =>
  [...text.matchAll(BLOCK)].filter((block) => block[1] === language).map((block) => block[2]);

/** Returns the inline code spans in `text`, excluding fenced code blocks. */
export const extractCodeSpans = (text) =>
  [...stripCodeBlocks(text).matchAll(/`([^`]+)`/g)].map(([, span]) => span.replaceAll('\\|', '|'));

/**
 * Splits `script` into commands and their words, dropping quotes, comments, variable assignments and redirections.
 */
function parseShellCommands(script) {
  const commands = [[]];
  const parts = script.replaceAll('\\\n', '').matchAll(/'([^']*)'|"([^"]*)"|#.*|[<>]+ \S+|(\n|&&|\|)|(\S+)/g);
  for (const [, single, double, separator, bare] of parts) {
    const word = single ?? double ?? bare;
    const words = commands.at(-1);
    if (separator) commands.push([]);
    else if (word !== undefined && (words.length > 0 || !/^\w+=|^\$$|^npx$/.test(word))) words.push(word);
  }
  return commands;
}

/** Returns the arguments of each invocation of `program` in `text`: code blocks first, then inline code spans. */
export const extractInvocations = (text, program) =>
  [...extractCodeBlocks(text, 'sh'), ...extractCodeBlocks(text, 'console'), ...extractCodeSpans(text)]
    .flatMap(parseShellCommands)
    .filter(([name, ...args]) => name === program && args.length > 0)
    .map(([, ...args]) => args);

/** Returns the API requests of the `curl` commands in `text`. A body read from a file is omitted. */
export const extractApiRequests = (text) =>
  extractInvocations(text, 'curl').flatMap((args) => {
    const getOption = (name) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
    const address = args.find((word) => word.includes('/api/v1/'));
    if (!address) return [];
    const [path, search] = address.split('/api/v1')[1].split('?');
    return {
      method: getOption('-X') ?? (getOption('-d') || getOption('--data-binary') ? 'POST' : 'GET'),
      path,
      query: new URLSearchParams(search ?? getOption('--data-urlencode')),
      body: getOption('-d'),
    };
  });

/** Creates a runner that executes a guide's `tidemark` commands by prefix and tracks the unexecuted ones. */
export function createGuideRunner(text, cli) {
  const commands = extractInvocations(text, 'tidemark');
  const executedCommands = new Set();
  return {
    run(prefix, { more = [], ...options } = {}) {
      const matchingCommands = commands.filter((words) => words.join(' ').startsWith(prefix));
      const args =
        matchingCommands.find((words) => !executedCommands.has(words.join(' '))) ?? matchingCommands[0];
      if (!args) throw new Error(`The guide has no command that starts with "tidemark ${prefix}".`);
      executedCommands.add(args.join(' '));
      return cli.run([...args, ...more], options);
    },
    listUnexecuted: () =>
      commands.map((words) => words.join(' ')).filter((line) => !executedCommands.has(line)),
  };
}
