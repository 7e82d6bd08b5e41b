// Loaded for every test file: what a test opens is closed when it ends, last first.

const tasks = [];

export function after_test(task) {
  tasks.push(task);
}

export const mochaHooks = {
  async afterEach() {
    for (const task of tasks.splice(0).reverse()) await task();
  },
};
