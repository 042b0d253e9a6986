/** The error that `work` throws or rejects with. It is a failure if there is none. */
export async function errorOf(work) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error, but the call succeeded');
}

export async function codeOf(work) {
  return (await errorOf(work)).code;
}

export async function namesIn(fs, path) {
  return (await fs.readDir(path)).map((entry) => entry.name);
}
