import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** A folder of lib/ imports only from those before it. */
const LAYERS = ['codec', 'engine', 'sasl', 'transport', 'config', 'network', 'reactor', 'compat'];

/** Only these import Node's own modules. */
const NODE_LAYERS = ['transport', 'config'];

/** How far below lib/ a file may lie: lib/engine/ is 1, and lib/engine/framing/ is 2. */
const DEPTHS = [1, 2, 3];

const restrict = (files, patterns) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

/** The start of an import that leaves its folder of lib/, from a file at this depth. */
const up_to_lib = (depth) => `^(\\.\\./){${depth}}`;
const files_at = (folder, depth) => `lib/${folder}/${'*/'.repeat(depth - 1)}*.ts`;

function layer_patterns(layer, depth) {
  const allowed = ['platform', 'quantities', 'full_build', ...LAYERS.slice(0, LAYERS.indexOf(layer))];
  return [
    {
      regex: `${up_to_lib(depth)}(?!(${allowed.join('|')})(/|$))`,
      message: `lib/${layer} imports only from the layers before it.`,
    },
    { regex: `${up_to_lib(depth)}config/`, message: 'Browsers have no files: go through the Environment.' },
    ...(NODE_LAYERS.includes(layer) ? [] : [{ regex: '^node:', message: 'Go through lib/platform.ts.' }]),
  ];
}

/** What the OpenTelemetry entry point, the broker and the command line may import from the rest of lib/. */
const FOR_APPLICATIONS = [
  'index',
  'platform',
  'codec',
  'codec/builtin_kinds',
  'codec/typecodes',
  'codec/descriptors',
  'codec/link_modes',
  'engine/limits',
  'quantities',
  'config/.*',
  'broker',
  'broker/options',
];

const layering = [
  ...DEPTHS.flatMap((depth) => [
    ...LAYERS.map((layer) => restrict(files_at(layer, depth), layer_patterns(layer, depth))),
    ...['opentelemetry', 'broker', 'cli'].map((folder) =>
      restrict(files_at(folder, depth), [
        {
          regex: `${up_to_lib(depth)}(?!(${FOR_APPLICATIONS.join('|')})$)`,
          message:
            'Applications of the library use the public entry points, the platform, the shared constants, and the checks of values and options.',
        },
      ]),
    ),
  ]),
  restrict('lib/engine/framing/*.ts', [
    ...layer_patterns('engine', 2),
    {
      regex: '^\\.\\./(endpoint|connection|session|link|sender|receiver)$',
      message: 'Framing turns bytes into frames and back, and knows no endpoint.',
    },
  ]),
];

/** Jest, `vm` and zone.js each have classes of their own by these names. */
const BUILT_IN = new RegExp(
  '^(Object|Function|Array|Promise|Date|RegExp|String|Number|Boolean|(Weak)?(Map|Set)|URL|Buffer|DataView|' +
    '(Shared)?ArrayBuffer|(Big)?(Int|Uint|Float)[0-9]+(Clamped)?Array|Blob|AbortSignal|ReadableStream|' +
    'DOMException|(Aggregate|Eval|Range|Reference|Syntax|Type|URI)?Error)$',
);

export default ts.config(
  { ignores: ['dist', 'broker.js', 'codec.js', 'opentelemetry.js', 'lib/*.js'] },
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
          message: 'A value from another realm is no instance of this class. Use lib/codec/builtin_kinds.ts.',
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
    files: ['test/**'],
    languageOptions: { globals: globals.mocha },
    // chai asserts through properties, as in `expect(x).to.be.true`.
    rules: { '@typescript-eslint/no-unused-expressions': 'off' },
  },
);
