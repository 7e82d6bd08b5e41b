// The arguments of `address` and `user`, whose first operand is an action.

import type { ServerArguments } from './client';
import { UsageError } from './errors';
import { RIGHTS, type Rights } from './management_api';
import { parse_option_texts, type Options } from './option_text';

const TEXT = { type: 'string' } as const;
const TEXTS = { ...TEXT, multiple: true } as const;
const FLAG = { type: 'boolean' } as const;

const LIST = { prefix: TEXT, json: FLAG };
const ADDRESS = { type: TEXT, option: { ...TEXTS, short: 'o' } };
const USER = {
  send: TEXTS,
  receive: TEXTS,
  manage: TEXTS,
  password: FLAG,
  certificate: FLAG,
  'no-certificate': FLAG,
};

/** The options that each action takes, besides those of the connection. */
const ACTIONS = {
  address: {
    list: LIST,
    create: ADDRESS,
    change: ADDRESS,
    delete: {},
    purge: {},
    'move-back': { count: TEXT },
  },
  user: { list: LIST, create: USER, change: USER, delete: {} },
};

type Noun = keyof typeof ACTIONS;

export interface ManageArguments<N extends Noun = Noun> extends ServerArguments {
  action: keyof (typeof ACTIONS)[N];
  /** The name of the address or user. For `list`, what the names start with. */
  target: string;
  json: boolean;
  count?: number;
  /** The options to set. Null removes one. */
  options: Options;
  /** Whether to read a new password. */
  password: boolean;
}

export function options_of(noun: Noun): object {
  return Object.assign({}, ...Object.values(ACTIONS[noun]));
}

export function parse_management<N extends Noun>(
  noun: N,
  values: Record<string, any>,
  [action, url, name]: string[],
): ManageArguments<N> {
  const refuse = (problem: string): UsageError => new UsageError(problem, noun);
  const actions: Record<string, object> = ACTIONS[noun];
  if (!Object.hasOwn(actions, action)) {
    throw refuse(`${noun} must be followed by one of ${Object.keys(actions).join(', ')}`);
  }
  const command = `${noun} ${action}`;
  const given = Object.keys(values).filter((key) => key in options_of(noun));
  const stray = given.find((key) => !(key in actions[action]));
  if (stray) throw refuse(`${command} does not take --${stray}`);
  if (action === 'list' && name !== undefined) throw refuse(`${command} takes no name, but it has --prefix`);
  if (!url || (action !== 'list' && !name)) {
    throw refuse(`${command} needs a URL${action === 'list' ? '' : ' and a name'}`);
  }
  if (action === 'change' && given.length === 0) throw refuse(`${command} needs something to change`);

  let options: Options;
  try {
    options = noun === 'address' ? address_options(values) : user_options(values);
  } catch (error) {
    throw refuse((error as Error).message);
  }
  const { ca, cert, key, json = false, password = false } = values;
  const target = name ?? values.prefix ?? '';
  return {
    action: action as ManageArguments<N>['action'],
    url,
    ca,
    cert,
    key,
    target,
    json,
    options,
    password,
  };
}

function address_options({ type, option = [] }: Record<string, any>): Options {
  return parse_option_texts(type === undefined ? option : [`type=${type}`, ...option]);
}

function user_options(values: Partial<Rights> & Record<string, unknown>): Options {
  const { certificate, 'no-certificate': no_certificate } = values;
  if (certificate && no_certificate) throw new Error('give --certificate or --no-certificate, not both');
  const options: Options = certificate || no_certificate ? { certificate: !no_certificate } : {};
  // An empty pattern stands for no address, which is how a right is taken away.
  for (const right of RIGHTS) if (values[right]) options[right] = values[right].filter(Boolean);
  return options;
}
