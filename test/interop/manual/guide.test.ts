import { code_under } from '../../docs/pages';
import { check_guide_worker, check_output, guide } from '../../docs/programs';
import { BROKERS, url_of } from '../peers/brokers';

for (const broker of BROKERS) {
  describe(`on ${broker}, the guide's`, () => {
    let url;
    before(async () => (url = await url_of(broker)));

    it('worker tries a job again, and finishes another after SIGTERM', () => check_guide_worker(url));

    it('subscribers each get a copy', () =>
      check_output(code_under(guide('publish-subscribe'), 'Every subscriber gets a copy'), url));
  });
}
