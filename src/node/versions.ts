// Where the releases of Node differ in what node:fs does. The adapter does as the running one does.

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

/** Whether the running Node has a change that came with these releases, oldest first, and is in every later line. */
function since(...releases: `${number}.${number}`[]): boolean {
  return releases.some((release, index) => {
    const [line = 0, first = 0] = release.split('.').map(Number);
    return major === line ? minor >= first : major > line && index === releases.length - 1;
  });
}

/** Each is false for the oldest Node that this package supports. */
export const NODE = {
  // Arguments.
  mkdirNamesModeOption: since('22.0'),
  readlinkNamesPath: since('22.0'),
  readChecksPositionStrictly: since('22.0'),
  readChecksPositionFirst: since('24.16', '26.1'),
  symlinkChecksAnyType: since('23.0'),
  truncateRefusesDescriptor: since('24.0'),
  existsWarnsOfBadType: since('24.0'),
  rmdirRefusesRecursive: since('25.0'),

  // Descriptions of files.
  statsMakeDatesLazily: since('22.0'),
  statsListLazyDates: since('24.18', '26.4'),
  statPassesOverNotDirectory: since('22.15', '23.7'),
  asyncStatTakesThrowIfNoEntry: since('24.15', '25.7'),
  statCallbackTakesSignal: since('24.16', '26.1'),
  everyAsyncStatTakesSignal: since('26.8'),
  statfsHasFragmentSize: since('24.16', '26.1'),
  realpathTakesDotsByLinks: since('26.14'),

  // Content.
  readFileTakesBuffer: since('24.19', '26.4'),
  wholeFilesTakeOneStep: since('26.9'),
  blobGivesSystemError: since('24.22', '26.9'),
  webStreamIsAlwaysBytes: since('22.15', '23.8'),
  webStreamTakesAutoClose: since('22.17', '24.2'),

  // Folders.
  direntsFollowLinks: since('22.13', '23.5'),
  readdirRecursesNatively: since('26.9'),
  closedDirRejectsRead: since('22.17', '24.2'),
  rmSyncIsNative: since('23.0'),
  cpSyncIsNative: since('22.6'),
  cpSyncCopiesTreesNatively: since('22.17', '24.2'),
  cpRefusesExistingFolder: since('22.22', '24.14', '25.4'),
  cpSyncRefusesExistingFolder: since('24.22', '26.10'),
  cpReplacesLinksToFiles: since('24.11'),
  cpKeepsFolderTimes: since('24.22', '26.9'),
  hasGlob: since('22.0'),
  globTakesFollowSymlinks: since('24.16', '26.1'),
  globTakesMaxDepth: since('26.9'),
  globstarStopsAtLinks: since('24.22', '26.9'),

  // Watching.
  watchTakesMaxQueue: since('22.19', '24.3'),
  watchTakesIgnore: since('24.14', '25.5'),
  watchTakesThrowIfNoEntry: since('24.16', '26.1'),
} as const;
