import { code_under, read, run_program } from '../docs/pages';
import { serve_site, use_chromium } from './support';

describe("the README's page", () => {
  const open_page = use_chromium();

  it("sends to the README's server", async () => {
    const server = run_program(code_under('README.md', 'A server'), 'ws://127.0.0.1:0');
    const [, port] = await server.printed(/port (\d+)\n/);
    const { origin } = await serve_site();
    const [, html] = /```html\n(.*?)```/s.exec(read('README.md'));

    const page = await open_page(`${origin}/blank`);
    await page.setContent(`<base href="/dist/browser/">${html.replace(':8080', `:${port}`)}`);
    await server.printed(/Hello from a page/);
  });
});
