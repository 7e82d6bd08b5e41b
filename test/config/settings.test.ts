import { expect } from 'chai';
import { boolean, list_of, section, string } from '../../lib/config/checks';
import { read_settings } from '../../lib/config/settings';
import { file_with } from './support';

const FORMAT = section({ name: string, users: list_of(section({ password: string, admin: boolean })) });
const read = (content) => FORMAT(read_settings(file_with(content)));

const VALUE = { name: 'Zoë 🔑 // /* */', users: [{ admin: true }] };
const CLEAN = JSON.stringify(VALUE, null, 2);
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('a configuration file', () => {
  for (const [form, content] of Object.entries({
    comments: `// é\n${CLEAN.replace('{', '{ /* note */')} // end`,
    'trailing commas': CLEAN.replace(/(true|}|])\n/g, '$1,\n'),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    'a byte-order mark': `\ufeff${CLEAN}`,
    'UTF-16LE': utf16(CLEAN),
    'UTF-16BE': utf16(CLEAN).swap16(),
    'marked UTF-16LE': utf16(`\ufeff${CLEAN}`),
    'marked UTF-16BE': utf16(`\ufeff${CLEAN}`).swap16(),
  })) {
    it(`reads the same with ${form}`, () => expect(read(content)).to.eql(VALUE));
  }

  it('takes null as absent', () => expect(read({ name: null })).to.eql({}));

  for (const [content, message] of [
    [Buffer.from('{\n"name": "s3cret\xe9"}', 'latin1'), ', line 2: the text is not valid UTF-8'],
    [utf16('{\n\n}').subarray(0, -1), ', line 3: the text is not valid UTF-16LE'],
    [Buffer.from('{\0\0\0}\0\0\0'), ': the text is UTF-32'],
    ['// nothing', ': the file is empty'],
    ['["s3cret"]', ', line 1: the file must be an object'],
    ['{\r\n"name": s3cret}', ', line 2: not valid JSON: invalid symbol'],
    ['{\r\r"name": "s3cret\\q"}', ', line 3: not valid JSON: invalid escape character'],
    ['{"name": "s3cret"', ', line 1: not valid JSON: close brace expected'],
    ['{}\n{}', ', line 2: not valid JSON: end of file expected'],
    ['{"name": "s3cret",\n"name": null}', ', line 2: name is given twice, first on line 1'],
    ['{"users": [{},\n{"password": ["s3cret"]}]}', ', line 2: users[1].password must be a string'],
    ['{"users": [{"admin": "false"}]}', ', line 1: users[0].admin must be true or false'],
    ['{"name": "s3cret\\u0000"}', ', line 1: name must not hold a NUL'],
    ['{"users": "s3cret"}', ', line 1: users must be a list'],
    ['{"nmae": "s3cret"}', ', line 1: nmae is not a known key; did you mean name?'],
    ['{"USERS": null}', ', line 1: USERS is not a known key; did you mean users?'],
    ['{"name\u200b": ""}', ', line 1: "name\\u200b" is not a known key; did you mean name?'],
    ['{"__proto__": {}}', ', line 1: __proto__ is not a known key; the keys here are name, users'],
  ]) {
    it(`fails, quoting no value, with "file${message}"`, () => {
      expect(() => read(content))
        .to.throw(`connect.json${message}`)
        .with.property('message')
        .that.does.not.include('s3cret');
    });
  }
});
