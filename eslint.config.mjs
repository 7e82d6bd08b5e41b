import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A folder of lib/ imports only from those before it. */
const LAYERS = ['codec', 'engine', 'sasl', 'transport', 'config', 'network', 'reactor', 'compat'];

/** Only these import Node's own modules. */
const NODE_LAYERS = ['transport', 'config'];

const layering = LAYERS.map((layer, index) => ({
  files: [`lib/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^\\.\\./(?!(${['platform', ...LAYERS.slice(0, index)].join('|')})(/|$))`,
            message: `lib/${layer} imports only from the layers before it.`,
          },
          { regex: '^\\.\\./config/', message: 'Browsers have no files: go through the Environment.' },
          ...(NODE_LAYERS.includes(layer)
            ? []
            : [{ regex: '^node:', message: 'Go through lib/platform.ts.' }]),
        ],
      },
    ],
  },
}));

/** Jest, `vm` and zone.js each have classes of their own by these names. */
const BUILT_IN = new RegExp(
  '^(Object|Function|Array|Promise|Date|RegExp|String|Number|Boolean|(Weak)?(Map|Set)|URL|Buffer|DataView|' +
    '(Shared)?ArrayBuffer|(Big)?(Int|Uint|Float)[0-9]+(Clamped)?Array|Blob|AbortSignal|ReadableStream|' +
    'DOMException|(Aggregate|Eval|Range|Reference|Syntax|Type|URI)?Error)$',
);

export default ts.config(
  { ignores: ['dist', 'broker.js', 'codec.js', 'lib/*.js'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      // The public API carries AMQP values, which can be anything.
      '@typescript-eslint/no-explicit-any': 'off',
      // Optional packages and heavy built-in modules are loaded on first use.
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['lib/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: `BinaryExpression[operator='instanceof'][right.name=${BUILT_IN}]`,
          message: 'A value from another realm is no instance of this class. Use lib/codec/kinds.ts.',
        },
        {
          selector: "Identifier[name='queueMicrotask']",
          message: 'Fake timers replace this. Use `soon` from lib/platform.ts.',
        },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['lib/engine/**', 'lib/codec/**'],
    rules: {
      'no-restricted-globals': ['error', 'Buffer', 'process', 'setTimeout', 'setInterval', 'setImmediate'],
    },
  },
  ...layering,
  {
    files: ['lib/broker/**', 'lib/cli/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex:
                '^(\\.\\./)+(?!(\\.\\./|(index|platform|codec|codec/kinds|broker|broker/options)$|config/))',
              message:
                'The broker and the command line use the public entry points, the platform, and the checks of values and options.',
            },
          ],
        },
      ],
    },
  },
  {
    files: ['test/**'],
    languageOptions: { globals: globals.mocha },
    // chai asserts through properties, as in `expect(x).to.be.true`.
    rules: { '@typescript-eslint/no-unused-expressions': 'off' },
  },
);
