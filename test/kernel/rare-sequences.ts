// Sequences that a short random run seldom reaches.

const sequence = (fixture, ...calls) => ({ fixture, calls, blocking: false });

export const examples = [
  // With faults on both sides, the first path's is reported.
  sequence([], ['mkdir', '/b', 0o666], ['rename', '/b/a', '/a/a/a']),
  sequence([{ path: '/a/a', text: '', mode: 0o644 }], ['link', `/a/${'n'.repeat(256)}`, '/a/a/a']),
  // A commit has to move a folder that may not be written out of the way, and into another folder.
  sequence(
    [
      { path: '/c/a/c', mode: 0o555 },
      { path: '/a', mode: 0o755 },
    ],
    ['rename', '/a', '/c/a/c'],
    ['mkdir', '/a', 0o777],
    ['rename', '/c/a', '/a/a'],
  ),
];
