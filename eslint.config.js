import js from '@eslint/js';
import { readdirSync } from 'node:fs';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { SHARED_MODULES } from './scripts/outputs.js';

/** The layers of `src`, from the top down. Each may import only those after it. */
const LAYERS = [
  'cli',
  'demo',
  'http',
  'app.ts',
  'background-work.ts',
  'config-file',
  'upgrades',
  'triggers',
  'access',
  'retention',
  'fleet',
  'digests',
  'reports',
  'calls',
  'install',
  'privacy',
  'alerts',
  'sync',
  'destinations',
  'delivery',
  'shops',
  'credentials',
  'events',
  'shopify',
  'schedule',
  'platform',
  'generated',
];

const unlisted = readdirSync(`${import.meta.dirname}/src`).find(
  (name) => ![...LAYERS, 'simulator'].includes(name) && !name.startsWith('.'),
);
if (unlisted) throw new Error(`src/${unlisted} is missing from LAYERS in eslint.config.js.`);

const toSourcePaths = (layers) => layers.map((layer) => `src/${layer}`);
const IMPORT_ZONES = [
  ...LAYERS.slice(1).map((layer, index) => ({
    target: `src/${layer}`,
    from: toSourcePaths(LAYERS.slice(0, index + 1)),
    message: `${layer} may import only the layers below it.`,
  })),
  { target: 'src', from: ['web', 'test', 'bench'] },
  {
    target: 'src/simulator',
    from: toSourcePaths(LAYERS),
    message: 'The simulator imports nothing of the product.',
  },
  {
    target: ['web', ...toSourcePaths(LAYERS.filter((layer) => layer !== 'demo'))],
    from: 'src/simulator',
    message: 'Only src/demo may import the simulator.',
  },
];

/** Everyday words that may not be part of an identifier, each with the term to use. */
const BANNED_TERMS = [
  ['patience', 'timeout'],
  ['verdict', 'result'],
  ['wanted', 'expected or desired'],
  ['folder', 'directory'],
  ['mend', 'fix'],
  ['owed', 'pending'],
  ['mishap', 'fault'],
  ['vault', 'encryption'],
  ['seal', 'encrypt'],
  ['sealed', 'encrypted'],
  ['refusal', 'rejection'],
  ['news', 'changes'],
  ['eventually', 'waitFor'],
  ['most', 'max'],
  ['longest', 'max'],
  ['fewest', 'min'],
];

const BANNED_IDENTIFIERS = BANNED_TERMS.map(([term, replacement]) => {
  const capitalized = term[0].toUpperCase() + term.slice(1);
  // Names in snake case are stored columns, such as sealed_data, and stay.
  const pattern = `(^${term}|${capitalized})s?(?![a-z_])|(^|_)${term.toUpperCase()}S?(_|$)`;
  return {
    selector: `:matches(Identifier, PrivateIdentifier)[name=/${pattern}/]`,
    message: `Use "${replacement}" in place of "${term}".`,
  };
});

const UNAWAITED_PROPERTY = {
  selector: 'ExpressionStatement > CallExpression[callee.object.name="fc"][callee.property.name="assert"]',
  message: 'fc.assert returns a promise. Without await, the test cannot fail.',
};

const PRODUCT = ['src/**/*.ts', 'web/**/*.{ts,tsx}'];

export default defineConfig(
  globalIgnores(['dist', 'src/generated', '.tidemark']),
  { linterOptions: { reportUnusedDisableDirectives: 'error' } },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node, parserOptions: { tsconfigRootDir: import.meta.dirname } },
    rules: {
      'no-console': 'error',
      'no-restricted-syntax': ['error', ...BANNED_IDENTIFIERS, UNAWAITED_PROPERTY],
      'no-restricted-properties': [
        'error',
        { object: 'process', property: 'exit', message: 'Throw an error; only src/cli sets the exit code.' },
      ],
      'no-restricted-imports': ['error', { name: 'node:process', importNames: ['exit'] }],
    },
  },
  {
    files: ['src/cli/**', 'src/simulator/**', 'bench/**', 'scripts/**', 'bin/**'],
    rules: { 'no-console': 'off', 'no-restricted-properties': 'off', 'no-restricted-imports': 'off' },
  },
  {
    files: PRODUCT,
    ignores: ['web/vite.config.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.tsx'],
      'import-x/ignore': ['node_modules', 'src/generated'],
      'import-x/resolver-next': [createNodeResolver({ extensions: ['.ts', '.tsx', '.js'] })],
    },
    rules: {
      'import-x/no-restricted-paths': ['error', { basePath: import.meta.dirname, zones: IMPORT_ZONES }],
      // Returning z.NEVER is how a zod transform reports an issue.
      '@typescript-eslint/no-unsafe-never': 'off',
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      // `import { type A }` still loads the module; `import type { A }` does not.
      '@typescript-eslint/no-import-type-side-effects': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  {
    files: SHARED_MODULES.map((path) => `src/${path}.ts`),
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '.',
              allowTypeImports: true,
              message: 'A module in SHARED_MODULES may import only types.',
            },
          ],
        },
      ],
    },
  },
  {
    files: ['web/**/*.{ts,tsx}'],
    extends: [reactHooks.configs.flat.recommended],
    languageOptions: { globals: globals.browser },
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./)+src/(?!(${SHARED_MODULES.join('|')})\\.ts$)`,
              allowTypeImports: true,
              message: 'web may import only types from src, except from SHARED_MODULES.',
            },
          ],
        },
      ],
    },
  },
);
