import { expect } from 'chai';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../examples/program';
import { serve_site, use_chromium } from './support';

describe('the example page', () => {
  const open_page = use_chromium();

  async function connect(fields) {
    const page = await open_page(pathToFileURL(join(ROOT, 'examples/browser/index.html')).href);
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
    await page.getByRole('button', { name: 'Connect' }).click();
    return page;
  }

  it('sends a message, and shows the one that comes back as text', async () => {
    const page = await connect({ URL: (await serve_site()).url, Message: '<b>Hello</b>' });
    await page.getByRole('button', { name: 'Send' }).click();
    await page.getByRole('listitem').nth(2).waitFor();
    const lines = await page.getByRole('listitem').allTextContents();
    expect(lines).to.have.members(['ready', 'accepted', 'received: <b>Hello</b>']);
  });

  it('shows why it cannot connect', async () => {
    const page = await connect({ URL: 'amqp://127.0.0.1' });
    expect(await page.getByRole('listitem').textContent()).to.match(/^error: .* ws, wss/);
    expect(await page.getByRole('button', { name: 'Send' }).isDisabled()).to.be.true;
  });
});
