// What a script tag gives: the default container itself, with the named exports on it.

import * as api from './index';

export default Object.assign(api.default, api);
