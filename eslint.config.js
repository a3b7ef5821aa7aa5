import js from '@eslint/js';
import globals from 'globals';

const MARKUP_SINKS = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'bindPopup', 'bindTooltip'];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, L: 'readonly' } },
    rules: {
      eqeqeq: 'error',
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      'no-restricted-properties': [
        'error',
        ...MARKUP_SINKS.map((property) => ({ property, message: 'Ids and tags must stay text.' })),
      ],
    },
  },
  { files: ['tests/web/**'], languageOptions: { globals: globals.node } },
];
