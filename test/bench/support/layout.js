/** `count` file paths spread over `folderCount` folders, each five levels deep. */
export function layout(count = 10_000, folderCount = 350) {
  const folders = Array.from(
    { length: folderCount },
    (_, index) => `/src/pkg${index % 7}/lib${index % 35}/mod${index % 70}/dir${index}`,
  );
  const files = Array.from(
    { length: count },
    (_, index) => `${folders[Math.floor((index * folderCount) / count)]}/file${index}.txt`,
  );
  // Concatenation leaves ropes, which the first contender would pay to flatten.
  return { folders, files: JSON.parse(JSON.stringify(files)) };
}

export function check(condition, what) {
  if (!condition) throw new Error(`The work was not done: ${what}`);
}

export function geometricMean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
