import { CacheOnReadFs, MemMapFs } from 'stratafs';
import { expect, onTestFinished, test, vi } from 'vitest';

test('an option that is not known gets a warning, which names the known ones', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  new CacheOnReadFs(new MemMapFs(), undefined, { ttlMs: 5 });
  expect(warn).not.toHaveBeenCalled();
  new CacheOnReadFs(new MemMapFs(), undefined, { ttl: 5 });
  expect(warn.mock.calls[0][0]).toMatch(/"ttl".*ttlMs/);
});
