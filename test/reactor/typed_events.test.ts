import { expect } from 'chai';
import { join } from 'node:path';
import ts from 'typescript';

describe('the types of events', () => {
  it('give each event its own context, and refuse a misspelt name', function () {
    this.timeout(60_000);
    const root = join(__dirname, '../..');
    const path = join(__dirname, 'typed_events.ts');
    const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
    const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
    const program = ts.createProgram([path], options);
    const diagnostics = ts.getPreEmitDiagnostics(program, program.getSourceFile(path));
    expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options))).to.equal('');
  });
});
