import { expect } from 'chai';
import { name_from_visible, visible_name, visible_text } from '../../lib/cli/visible';

describe("a peer's text, made visible,", () => {
  it('has an escape for each character that cannot be seen', () => {
    for (const code of '001b 000d 009b 00a0 00ad 034f 061c 200b 200d 2028 202e 2066 2800 3164 d800 fe0f feff'.split(
      ' ',
    )) {
      expect(visible_text(`a${String.fromCharCode(parseInt(code, 16))}b`)).to.equal(`a\\u${code}b`);
    }
  });

  it('is still the same JSON', () => {
    const shown = visible_text(JSON.stringify('a\u{e0041}\u202e'));
    expect(shown).to.equal('"a\\udb40\\udc41\\u202e"');
    expect(JSON.parse(shown)).to.equal('a\u{e0041}\u202e');
  });

  it('keeps ordinary writing as it is', () => {
    const text = 'café\t注文 שלום\n❤️ 👩🏽‍💻 C:\\users';
    expect(visible_text(text)).to.equal(text);
    for (const name of ['new orders', 'eu/заказы', 'café', 'आदेश', 'a\\b'])
      expect(visible_name(name)).to.equal(name);
  });

  for (const [name, shown] of [
    ['orders\u200b', 'orders\\u200b'],
    ['orders\\u200b', 'orders\\u005cu200b'],
    ['\u202esredro', '\\u202esredro'],
    [' or  ders\n ', '\\u0020or \\u0020ders\\u000a\\u0020'],
    ['\u043erders', '\\u043erders'],
    ['cafe\u0301', 'cafe\\u0301'],
    ['\u200bзаказы', '\\u200bзаказы'],
  ]) {
    it(`shows the name ${shown}, and reads it back`, () => {
      expect(visible_name(name)).to.equal(shown);
      expect(name_from_visible(shown)).to.equal(name);
    });
  }
});
