// Checks the codec's tables against the XML of the AMQP 1.0 specification.

import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import * as definitions from '../../lib/codec/definitions';
import * as descriptors from '../../lib/codec/descriptors';
import * as link_modes from '../../lib/codec/link_modes';
import { SECTION_CODES } from '../../lib/codec/message';
import { encodings } from '../../lib/codec/typed';

const CATEGORIES = ['fixed', 'variable', 'compound', 'array'];

/** Restricted maps whose keys are symbols. The XML leaves that to the prose. */
const SYMBOL_KEYED = ['fields', 'filter-set'];

const snake_case = (name) => name.replaceAll('-', '_');

/** The attributes and content of each element called `tag`. Enough for this machine-made XML. */
function elements(xml, tag) {
  const pattern = new RegExp(`<${tag}\\s([^>]*?)(?:/>|>(.*?)</${tag}>)`, 'gs');
  return [...xml.matchAll(pattern)].map(([, attributes, content = '']) => ({
    ...Object.fromEntries([...attributes.matchAll(/([\w-]+)="([^"]*)"/g)].map((match) => match.slice(1))),
    content,
  }));
}

function read_types() {
  const listing = spawnSync('dpkg', ['-L', 'amqp-specs'], { encoding: 'utf8' }).stdout ?? '';
  const files = listing.split('\n').filter((path) => /\/1-0\/.*\.xml$/.test(path));
  if (files.length === 0) throw new Error("The specification's XML is missing: install Debian's amqp-specs.");
  return files.flatMap((file) => elements(readFileSync(file, 'utf8'), 'type'));
}

function descriptor_of(type) {
  const [{ name, code }] = elements(type.content, 'descriptor');
  const [domain, id] = code.split(':').map(Number);
  return { numeric: domain * 2 ** 32 + id, symbolic: name };
}

describe("the specification's tables", () => {
  let types;
  before(() => (types = read_types()));

  const of_class = (name) => types.filter((type) => type.class === name);
  const providing = (role) => types.filter((type) => type.provides?.split(/,\s*/).includes(role));

  /** The primitive or composite type that a restricted one comes down to. */
  function resolve(name) {
    if (SYMBOL_KEYED.includes(name)) return 'fields';
    const restricted = of_class('restricted').find((type) => type.name === name);
    return restricted ? resolve(restricted.source) : name;
  }

  /** A field of any type (`*`) is narrowed if one type fills its role, or one bears the role's name. */
  function field_type({ type, requires }) {
    if (type !== '*') return resolve(type);
    const providers = providing(requires).map(({ name }) => name);
    if (providers.includes(requires)) return requires;
    return providers.length === 1 ? resolve(providers[0]) : '*';
  }

  it('agree on every encoding', () => {
    const expected = of_class('primitive').flatMap((type) =>
      elements(type.content, 'encoding').map(({ code, category, width }) => ({
        amqp_type: type.name,
        typecode: Number(code),
        category: CATEGORIES.indexOf(category) + 1,
        width: Number(width),
      })),
    );
    expect(Object.values(encodings).map(({ name, ...encoding }) => encoding)).to.have.deep.members(expected);
  });

  it('agree on which composites there are', () => {
    expect(Object.keys(definitions)).to.have.members(
      of_class('composite').map(({ name }) => snake_case(name)),
    );
  });

  for (const [key, composite] of Object.entries(definitions)) {
    it(`agree on the descriptor and fields of ${key}`, () => {
      const type = of_class('composite').find(({ name }) => snake_case(name) === composite.composite_type);
      const expected = elements(type.content, 'field').map((field) => ({
        name: snake_case(field.name),
        type: field_type(field),
        mandatory: field.mandatory === 'true',
        multiple: field.multiple === 'true',
      }));
      expect(composite.composite_type).to.equal(key);
      expect(composite.descriptor).to.eql(descriptor_of(type));
      expect(composite.fields.map(({ default_value, ...field }) => field)).to.eql(expected);
    });
  }

  it('agree on the sections of a message', () => {
    const expected = providing('section').map(descriptor_of);
    expect([...SECTION_CODES]).to.eql(expected.map(({ symbolic, numeric }) => [symbolic, numeric]));
  });

  it('agree on the name and code of every descriptor', () => {
    const described = types.filter((type) => elements(type.content, 'descriptor').length > 0);
    const expected = described.map((type) => [
      snake_case(type.name).toUpperCase(),
      descriptor_of(type).numeric,
    ]);
    expect({ ...descriptors }).to.eql(Object.fromEntries(expected));
  });

  it('agree on the roles and settle modes', () => {
    const prefixes = {
      role: 'ROLE',
      'sender-settle-mode': 'SND_SETTLE',
      'receiver-settle-mode': 'RCV_SETTLE',
    };
    const expected = of_class('restricted')
      .filter((type) => type.name in prefixes)
      .flatMap((type) =>
        elements(type.content, 'choice').map(({ name, value }) => [
          `${prefixes[type.name]}_${name.toUpperCase()}`,
          JSON.parse(value),
        ]),
      );
    expect({ ...link_modes }).to.eql(Object.fromEntries(expected));
  });
});
